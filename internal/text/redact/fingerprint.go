package redact

import (
	"crypto/rand"
	"encoding/hex"
)

// Fingerprint is the same for two Redactors only if they give the same stand-ins. That of nil is "".
func (r *Redactor) Fingerprint() string {
	switch {
	case r == nil:
		return ""
	case len(r.key) == 0:
		return rand.Text()
	}
	return hex.EncodeToString(r.hash("no host's name")[:8])
}
