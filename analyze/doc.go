// Package analyze turns the events of package correlate into findings.
//
// Each rule is one file that registers one analyzer. Rules run on packet time
// as the stream passes, do no I/O and never call each other. What a rule sees is
// an occurrence. The [Runner] alone merges the occurrences of one rule on one
// gateway into a [Finding], and lets a specific one absorb a general one.
// A Runner is for the goroutine of its Correlator.
package analyze
