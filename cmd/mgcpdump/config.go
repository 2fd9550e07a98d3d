package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// resolveRules applies the config file, and then the flags over it.
func (o *options) resolveRules(flags *pflag.FlagSet) error {
	if o.configFile != "" {
		if err := o.readConfig(); err != nil {
			return fmt.Errorf("%s: %w", o.configFile, err)
		}
	}
	for _, name := range rfcTimers {
		if flags.Changed(name) {
			o.settings = append(o.settings, name+"="+flags.Lookup(name).Value.String())
		}
	}
	for _, setting := range o.settings {
		name, value, ok := strings.Cut(setting, "=")
		if !ok {
			return fmt.Errorf("--set: write %q as NAME=VALUE", setting)
		}
		if err := o.set(name, value); err != nil {
			return err
		}
	}
	for _, rule := range o.disabled {
		if err := o.rules.Disable(rule); err != nil {
			return fmt.Errorf("%w; %s", err, nearest(rule, ruleAndCauseNames()))
		}
	}
	if err := o.addSitesOfFlags(); err != nil {
		return err
	}
	o.rejudge = o.configFile != "" || o.hosts != "" || len(o.settings)+len(o.disabled)+len(o.sites) > 0
	if o.hosts == "" {
		return nil
	}
	if err := o.readHosts(); err != nil {
		return fmt.Errorf("%s: %w", o.hosts, err)
	}
	return nil
}

func (o *options) set(name, value string) error {
	var names []string
	for _, t := range o.rules.Thresholds() {
		names = append(names, t.Name)
	}
	err := o.rules.Set(name, value)
	if err != nil && !slices.Contains(names, strings.ToLower(name)) {
		return fmt.Errorf("%w; %s", err, nearest(name, names))
	}
	return err
}

// readText reads a small file as Windows editors may have saved it.
func readText(path string) ([]byte, error) {
	text, err := os.ReadFile(path)
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		return nil, pathErr.Err
	}
	text, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), text)
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))), err
}

func (o *options) readConfig() error {
	text, err := readText(o.configFile)
	if err != nil {
		return err
	}
	var config struct {
		Disable    []string
		Hosts      string
		Thresholds map[string]any // a dotted name is a table in TOML, and a value may be a string or a number
		Sites      map[string]any
	}
	err = toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&config)
	if unknown := (*toml.StrictMissingError)(nil); errors.As(err, &unknown) {
		line, _ := unknown.Errors[0].Position()
		key := strings.Join(unknown.Errors[0].Key(), ".")
		return fmt.Errorf("line %d: unknown key %q; the keys are disable, hosts, [thresholds] and [sites]", line, key)
	} else if syntax := (*toml.DecodeError)(nil); errors.As(err, &syntax) {
		line, _ := syntax.Position()
		return fmt.Errorf("line %d: %w", line, err)
	} else if err != nil {
		return err
	}
	if config.Hosts != "" && !filepath.IsAbs(config.Hosts) {
		config.Hosts = filepath.Join(filepath.Dir(o.configFile), config.Hosts)
	}
	o.disabled, o.hosts = append(o.disabled, config.Disable...), cmp.Or(o.hosts, config.Hosts)
	return cmp.Or(o.setAll("", config.Thresholds), o.addSitesOfTable("", config.Sites))
}

func (o *options) setAll(prefix string, table map[string]any) (err error) {
	for _, name := range slices.Sorted(maps.Keys(table)) {
		if inner, ok := table[name].(map[string]any); ok {
			err = cmp.Or(err, o.setAll(prefix+name+".", inner))
		} else {
			err = cmp.Or(err, o.set(prefix+name, fmt.Sprint(table[name])))
		}
	}
	return err
}

func (o *options) readHosts() error {
	text, err := readText(o.hosts)
	o.hostTable = map[string][]netip.Addr{}
	for i, line := range strings.Split(string(text), "\n") {
		line, _, _ = strings.Cut(line, "#")
		words := strings.Fields(line)
		if len(words) == 0 {
			continue
		}
		addr, err := netip.ParseAddr(words[0])
		if err != nil || len(words) == 1 {
			return fmt.Errorf("line %d: expected an address and then names, as in /etc/hosts", i+1)
		}
		for _, name := range words[1:] {
			o.hostTable[name] = append(o.hostTable[name], addr.Unmap().WithZone(""))
		}
	}
	return err
}
