package main

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mgcpdump/mgcpdump/internal/session"
	"github.com/mgcpdump/mgcpdump/internal/session/live"
	"github.com/mgcpdump/mgcpdump/internal/text/redact"
)

func redactKey() string { return os.Getenv("MGCPDUMP_REDACT_KEY") }

func (o *options) addRedactFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.redact, "redact", false, "keep only what is known to be safe to share, and replace host names and addresses")
	cmd.Flags().StringVar(&o.redactMap, "redact-map", "", "redact, and save each replacement and its original in this CSV `FILE`")
}

// withWayBack does a command's work, and saves what --redact-map asks for: at the end, or every second in work that has none.
func (a *app) withWayBack(work func() error) error {
	if a.redactMap == "" {
		return work()
	}
	wayBack, err := session.OpenWayBack(a.redactMap, redactKey() != "" || a.endless)
	if err != nil {
		return fmt.Errorf("--redact-map: %w", err)
	}
	a.onStandIn = wayBack.Add
	if a.endless {
		if err := wayBack.Save(); err != nil {
			return err
		}
		go func() {
			for range time.Tick(time.Second) {
				_ = wayBack.Save() // it is tried again, and at the end the error is told
			}
		}()
	}
	err = work()
	if !a.endless && !isHarmless(err) && !errors.Is(err, errSeverityReached) {
		return err
	}
	return cmp.Or(wayBack.Save(), err)
}

// redactLive has a live run redact what it reads, if the flags say so. It always takes
// a key, since numbered stand-ins must all be remembered, and start anew with each run.
func (a *app) redactLive(o *live.Options) (err error) {
	if !a.redact {
		return nil
	}
	key := redactKey()
	if key == "" && o.Database == "" {
		key = rand.Text()
	} else if key == "" {
		if key, err = keptKey(o.Database + ".key"); err != nil {
			return fmt.Errorf("cannot keep the key of the stand-ins: %w; or set MGCPDUMP_REDACT_KEY", err)
		}
	}
	o.Analysis.Redactor = redact.New(key).Tell(a.onStandIn)
	return nil
}

// keptKey reads a key, or makes one. It is not kept in the database, whose readers could then test guesses at its names.
func keptKey(path string) (string, error) {
	text, err := readText(path)
	if key := strings.TrimSpace(string(text)); key != "" {
		return key, nil
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return "", err
	}
	key := rand.Text()
	_, err = fmt.Fprintln(file, key)
	return key, errors.Join(err, file.Sync(), file.Close())
}
