// Lists what a reader of the report would miss, at the width and on the medium that the page has now.
(() => {
  const faults = [];
  const all = selector => [...document.querySelectorAll(selector)];
  const fault = (what, element) => faults.push(`${what}: ${element.outerHTML.slice(0, 100)}`);
  const onPaper = matchMedia("print").matches;
  const smallestLetters = onPaper ? 10 : 11;

  for (const element of all("body *").filter(each => each.checkVisibility())) {
    const box = element.getBoundingClientRect();
    if (box.left < 0 || box.right > document.documentElement.clientWidth + 0.5) fault("overflows the page", element);
    if (element.matches("td, th, p, dd") && element.scrollWidth > element.clientWidth + 1) fault("overflows its box", element);
    if (parseFloat(getComputedStyle(element).fontSize) < smallestLetters) fault("is too small", element);
  }
  for (const element of all("[id^=finding-], .ladder, .list td:not(:empty), .figures dd")) {
    if (!element.checkVisibility()) fault("is hidden", element);
  }
  for (const name of all(".hosts strong")) {
    const isBroken = label => {
      const range = new Range();
      range.selectNode(label);
      return range.getClientRects().length > 1;
    };
    const shortLabels = [...name.childNodes].filter(label => label.data?.split(".").every(part => part.length < 10));
    if (shortLabels.some(isBroken)) fault("breaks inside a word", name);
  }
  const figures = all("#summary .figures").slice(0, 1).flatMap(first => [...first.children]);
  for (const figure of figures.filter(each => each.getBoundingClientRect().bottom + scrollY > innerHeight)) {
    fault("is not on the first screen", figure);
  }
  if (onPaper) {
    for (const message of all("pre")) {
      if (!message.checkVisibility()) fault("is not printed", message);
    }
    for (const legend of all(".legend")) {
      if (getComputedStyle(legend).breakAfter != "avoid") fault("may be parted from its chart", legend);
    }
    for (const head of all("thead")) {
      if (getComputedStyle(head).display != "table-header-group") fault("is not repeated on each page", head);
    }
    return faults;
  }

  const isSeen = element => {
    const box = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(box.left + box.width / 2, box.top + 4));
  };
  for (const link of all("a")) {
    link.click();
    const target = document.querySelector(":target");
    if (!target || all(link.hash).length != 1) {
      fault("leads nowhere, or to two places", link);
    } else if (target.matches(".ladder tr")) {
      const frame = link.textContent.match(/\d+$/)[0];
      if (!isSeen(target) || !target.querySelector(".frame").textContent.split(/\D/).includes(frame)) fault("misses its frame", link);
      if (!isSeen(target.closest("table").tHead)) fault("leaves the hosts out of sight", link);
    } else {
      const heading = document.querySelector(link.hash == "#summary" ? "h1" : `${link.hash} :is(h2, h3)`);
      if (!isSeen(heading)) fault("misses its heading", link);
      if (link.hash == "#network" && !heading.textContent.startsWith("Gateways")) fault("lands on another table", link);
    }
  }
  for (const finding of all("article:has(.ladder)")) {
    if (!finding.querySelector("dd a")) fault("has no link to its proof", finding);
    if (!finding.querySelector("a[href='#summary']")) fault("has no way back", finding);
  }
  for (const story of all("#calls dl")) {
    if (/frame \d/.test(story.textContent) && !story.querySelector("a")) fault("has no link to its frames", story);
  }
  return faults;
})()
