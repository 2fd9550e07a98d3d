package decode

// Key identifies a parameter, whatever the case it was written in.
type Key uint8

// The parameters of RFC 3435 §3.2.2 and of the packages.
const (
	KeyOther             Key = iota // any parameter not listed here
	KeyResponseAck                  // K
	KeyCallID                       // C
	KeyConnectionID                 // I
	KeyNotifiedEntity               // N
	KeyRequestID                    // X
	KeyLocalOptions                 // L
	KeyMode                         // M
	KeyRequestedEvents              // R
	KeySignals                      // S
	KeyDigitMap                     // D
	KeyObservedEvents               // O
	KeyCounters                     // P
	KeyReason                       // E
	KeyQuarantine                   // Q
	KeySpecificEndpoint             // Z
	KeySecondEndpoint               // Z2
	KeySecondConnection             // I2
	KeyRequestedInfo                // F
	KeyBearer                       // B
	KeyDetectEvents                 // T
	KeyRestartMethod                // RM
	KeyRestartDelay                 // RD
	KeyCapabilities                 // A
	KeyEventStates                  // ES
	KeyPackageList                  // PL
	KeyMaxDatagram                  // MD
	KeyPersistentEvents             // B/PR
	KeyNotificationState            // B/NS
	KeyRedirect                     // RED/N
	KeyRedirectList                 // RED/NL
	KeyRedirectEndpoints            // RED/EL
	KeyRedirectMap                  // RED/MP
	KeyReset                        // RED/R
	KeyLockstepTime                 // LCK/LST
	KeyBulkInfo                     // BA/F
	KeyBulkStart                    // BA/SE
	KeyBulkMax                      // BA/NU
	KeyBulkNames                    // BA/Z
	KeyBulkInstances                // BA/X
	KeyBulkEndpoints                // BA/EL
	KeyBulkCounts                   // BA/C
	KeyBulkModes                    // BA/M
	KeyBulkStates                   // BA/S
	KeyBulkNext                     // BA/NE
	KeyLocalMetrics                 // XRM/LVM
	KeyRemoteMetrics                // XRM/RVM
	keyCount
)

// usualKeys counts the keys of ordinary calls, whose values a Message finds without a search.
const usualKeys = KeySpecificEndpoint + 1

var keyNames = [keyCount]string{
	"", "K", "C", "I", "N", "X", "L", "M", "R", "S", "D", "O", "P", "E", "Q", "Z", "Z2", "I2", "F", "B", "T",
	"RM", "RD", "A", "ES", "PL", "MD", "B/PR", "B/NS", "RED/N", "RED/NL", "RED/EL", "RED/MP", "RED/R", "LCK/LST",
	"BA/F", "BA/SE", "BA/NU", "BA/Z", "BA/X", "BA/EL", "BA/C", "BA/M", "BA/S", "BA/NE", "XRM/LVM", "XRM/RVM",
}

var keyOfLetter = func() (keys [256]Key) {
	for key, name := range keyNames {
		if len(name) == 1 {
			keys[name[0]], keys[name[0]|0x20] = Key(key), Key(key)
		}
	}
	return keys
}()

// String returns the parameter's name on the wire, and "" for KeyOther.
func (k Key) String() string {
	if k >= keyCount {
		return ""
	}
	return keyNames[k]
}

// ParseKey returns the key of a parameter name.
func ParseKey(name string) Key {
	if len(name) == 1 {
		return keyOfLetter[name[0]]
	}
	for key := KeySecondEndpoint; key < keyCount; key++ {
		if is(name, keyNames[key]) {
			return key
		}
	}
	return KeyOther
}
