package correlate

import (
	"time"

	"github.com/mgcpdump/mgcpdump/decode"
)

// side is one of a fax's two machines: that behind the leg which is followed, or the other.
type side uint8

const (
	near side = iota
	far
)

func (s side) other() side { return 1 - s }

// t30 follows the dialogue of two fax machines (ITU-T T.30), however it is carried. It is told what each side
// sent and where something may have been missed, and keeps what that proves.
type t30 struct {
	receiver side // of the pages; until a frame tells, the side that answers
	begun    bool // a frame has been read

	pages, speed int
	offered      int // the speed that is being trained
	imageSpeed   int // by the modulation, where no DCS was read
	v34          bool
	trained      bool // so a page may follow
	setbacks     int  // trainings and pages that failed, blocks sent again, and signals repeated
	firstSetback Mark
	spoilt       bool // a training or a page arrived, and could not be read

	last     faxStep // the latest that is no DCN
	command  faxCommand
	image    bool // a page, or some of one, has been sent since the command
	pageBase int  // pages less the counter in the latest PPS

	// unheard is a command that the other side did not answer, and went back to its first signal.
	unheard      faxStep
	disconnect   faxStep
	offeredAgain bool // after the DCN, so that a DCS is of a new fax
	// missed says that since the last step, a signal may have passed unseen.
	missed     bool
	everMissed bool
	joinedLate bool      // pages may have gone before the first frame that was read
	stations   [2]string // by side
}

type faxStep struct {
	signal, ending decode.FaxSignal
	from           side
	at             Mark
}

// faxCommand is the latest signal that asks for an answer, with its repeats.
type faxCommand struct {
	faxStep         // its latest copy; the signal is 0 if only the answer was seen
	page, block     uint8
	tries           int
	interval        time.Duration // between the last two copies
	answer          faxStep
	answered        bool          // the latest copy
	waitAfterAnswer time.Duration // from an answer to the repeat that followed it: the sender's timeout
	confirmed       bool
}

func (c *faxCommand) endsImage() bool {
	return c.signal == 0 && c.confirmed || c.ending != 0 || c.signal == decode.PPS || c.signal == decode.EOR
}

// miss says that a signal may have passed unseen.
func (t *t30) miss() { t.missed, t.everMissed = true, true }

// sawImage takes training or a page. speed is 0 if it is not known.
func (t *t30) sawImage(from side, speed int) {
	isTraining := t.last.signal == decode.DCS && !t.missed
	if t.begun && from != t.receiver && !isTraining {
		t.image, t.imageSpeed = true, speed
	}
}

func (t *t30) sawRate(speed int) {
	if t.v34, t.offered = true, speed; t.trained {
		t.speed = speed
	}
}

// isEcho reports whether a frame is the other side's latest, come back from the far line.
func (t *t30) isEcho(from side, frame decode.FaxFrame, now Time) bool {
	const longestEcho = 1200 * time.Millisecond
	for _, step := range [...]faxStep{t.last, t.disconnect} {
		if step.signal == frame.Signal && step.from != from && now.Sub(step.at.Time) < longestEcho {
			return true
		}
	}
	return frame.Station != "" && frame.Station == t.stations[from.other()] && t.stations[from] == ""
}

// sawFrame returns whether the frame confirms a page.
func (t *t30) sawFrame(from side, frame decode.FaxFrame, at Mark) (countsPage bool) {
	step, signal := faxStep{frame.Signal, frame.Ending, from, at}, frame.Signal
	if frame.Station != "" {
		t.stations[from] = frame.Station
	}
	switch {
	case signal.IsOptional() && signal != decode.NSS:
		return false
	case t.disconnect.signal != 0 && (signal != decode.DCS || !t.offeredAgain):
		t.spoilt, t.offeredAgain = t.spoilt || signal == decode.FTT, t.offeredAgain || signal == decode.DIS
		return false // it crossed the DCN
	case signal == decode.DCN:
		t.begun, t.disconnect = true, step
		return false
	case signal == decode.CRP:
		t.setbacks++
	case signal.IsReceivers():
		t.receiver = from
	default:
		t.receiver = from.other()
	}
	if isFirstStep := signal == decode.DIS || signal == decode.DTC || signal == decode.DCS || signal == decode.NSS; !t.begun && !isFirstStep {
		t.joinedLate = signal != decode.CFR && signal != decode.FTT
	}
	t.begun, t.disconnect, t.offeredAgain = true, faxStep{}, false
	switch before := t.pages; {
	case signal == decode.DIS, signal == decode.DTC:
		t.sawOffer(step)
	case signal == decode.DCS, signal == decode.NSS, signal == decode.CTC:
		t.sawChoice(step, frame.Speed)
	case frame.EndsPage, signal == decode.PPS, signal == decode.EOR:
		t.sawEndOfImage(step, frame)
	case signal.IsReceivers():
		t.sawAnswer(step)
		countsPage = t.pages > before
	}
	if t.last, t.missed = step, false; t.setbacks > 0 && !t.firstSetback.IsSet() {
		t.firstSetback = at
	}
	return countsPage
}

// ask starts a command, or counts one more copy of it.
func (t *t30) ask(step faxStep, isRepeat bool) {
	c := &t.command
	if !isRepeat {
		*c = faxCommand{faxStep: step, tries: 1}
		return
	}
	if c.answered {
		c.waitAfterAnswer = step.at.Time.Sub(c.answer.at.Time)
	}
	if c.signal != decode.DIS { // a caller that starts late lets a DIS go by
		t.setbacks++
	}
	c.faxStep, c.interval, c.tries, c.answered = step, step.at.Time.Sub(c.at.Time), c.tries+1, false
}

func (t *t30) sawOffer(step faxStep) {
	c := &t.command
	if c.signal != 0 && !c.isOffer() && c.from != step.from && c.answer.signal == 0 && c.ending != decode.EOM {
		t.unheard = c.faxStep
		t.setbacks++
	}
	t.goOn()
	t.ask(step, c.isOffer() && c.from == step.from) // a machine that polls in vain may fall back from DTC to DIS
	t.trained, t.image = false, false
}

func (s faxStep) isOffer() bool { return s.signal == decode.DIS || s.signal == decode.DTC }

func (t *t30) sawChoice(step faxStep, speed int) {
	t.goOn()
	isRepeat := t.command.signal == step.signal && t.command.answer.signal != decode.FTT
	if t.ask(step, isRepeat); !t.v34 && (speed != 0 || step.signal != decode.NSS || t.last.signal != decode.DCS) {
		t.offered = speed
	}
	t.trained, t.image = step.signal == decode.CTC, false
}

// goOn is for when the machines start again. After an EOM they do so only if it was confirmed.
func (t *t30) goOn() {
	if c := &t.command; c.ending == decode.EOM && c.answer.signal == 0 && c.signal != decode.EOR {
		t.confirm()
	}
}

func (t *t30) sawEndOfImage(step faxStep, frame decode.FaxFrame) {
	c := &t.command
	sameBlock := c.signal == step.signal && c.ending == step.ending && c.page == frame.Page && c.block == frame.Block
	switch {
	case c.signal == 0 && c.confirmed && !t.image: // the first copy was missed
		if !frame.EndsPage {
			t.pages--
		}
		t.ask(step, true)
	case sameBlock && !t.image:
		t.ask(step, true)
	case sameBlock && step.signal == decode.PPS && !c.confirmed: // with the frames that were asked for again
		t.ask(step, false)
	default:
		if c.endsImage() && c.answer.signal == 0 && step.signal != decode.EOR {
			t.confirm() // or the sender would not have gone on
		}
		t.ask(step, false)
		t.countByPPS(frame)
	}
	if c.page, c.block, t.image = frame.Page, frame.Block, false; !t.trained {
		t.train() // the CFR was missed
	}
}

// countByPPS lets the counter in a PPS mend the count of pages, after signals were missed.
func (t *t30) countByPPS(frame decode.FaxFrame) {
	const mostMissed = 3 // some machines count oddly
	if frame.Signal != decode.PPS {
		return
	}
	counted := t.pageBase + int(frame.Page)
	if isNear := counted >= t.pages-mostMissed && counted <= t.pages+mostMissed; t.everMissed && isNear || t.joinedLate {
		t.pages, t.joinedLate = max(counted, 0), false
	}
	t.pageBase = t.pages - int(frame.Page)
}

func (t *t30) train() {
	if t.trained, t.speed = true, t.offered; t.offered == 0 {
		t.speed = t.imageSpeed
	}
}

func (t *t30) confirm() {
	if c := &t.command; !c.confirmed {
		if c.confirmed = true; c.ending != 0 || c.signal == 0 {
			t.pages++
		}
	}
}

func (t *t30) sawAnswer(step faxStep) {
	c := &t.command
	switch signal := step.signal; {
	case signal == decode.CFR, signal == decode.CTR:
		t.train()
		t.image = false
	case signal == decode.FTT:
		t.offered, t.image, t.spoilt = 0, false, true
		t.setbacks++
	case signal == decode.PPR, signal.RefusesPage():
		t.spoilt = true
		t.setbacks++
	case !signal.ConfirmsPage():
		return
	case t.answersUnseenCommand(step):
		*c, t.image = faxCommand{faxStep: faxStep{from: step.from.other(), at: step.at}, tries: 1}, false
		fallthrough
	default:
		t.confirm()
	}
	c.answer, c.answered, t.unheard = step, true, faxStep{}
}

// answersUnseenCommand reports whether a confirmation is of a page whose end was not seen, and not a repeat.
func (t *t30) answersUnseenCommand(step faxStep) bool {
	const longestRepeat = 6 * time.Second
	c := &t.command
	if c.signal == decode.PPS && !c.confirmed {
		return false
	}
	return !c.endsImage() || t.image || c.answered && step.at.Time.Sub(c.answer.at.Time) > longestRepeat
}

// gaveUp reports whether the side that repeated its command waited in vain once more before the time given.
func (c *faxCommand) gaveUp(end Time) bool {
	const tolerance = 0.75
	switch {
	case c.tries < 2:
		return false
	case !c.answered:
		return end.Sub(c.at.Time).Seconds() >= tolerance*c.interval.Seconds()
	case c.waitAfterAnswer > 0:
		return end.Sub(c.answer.at.Time).Seconds() >= tolerance*c.waitAfterAnswer.Seconds()
	}
	return c.tries >= mostTries && !c.isPrompt(end)
}

// isPrompt reports whether a DCN came too soon to have followed a timeout. A signal takes 1.3 s to send, and no timeout is under 2.5 s.
func (c *faxCommand) isPrompt(dcn Time) bool {
	const afterAnswer, afterCommand = 2300 * time.Millisecond, 3600 * time.Millisecond
	if c.answered {
		return dcn.Sub(c.answer.at.Time) < afterAnswer
	}
	return dcn.Sub(c.at.Time) < afterCommand
}

// mostTries is how often T.30 sends a command.
const mostTries = 3
