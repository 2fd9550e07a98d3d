// Package analyze turns the events of package correlate into findings and incidents.
//
// Each rule is one file that registers one analyzer. Rules run on packet time
// as the stream passes, do no I/O and never call each other. What a rule sees is
// an occurrence. The [Runner] alone merges the occurrences of one rule on one
// gateway into a [Finding], and lets a specific one absorb a general one.
//
// Each cause is one file too. It reasons from who fell silent when, to whom, and who
// was spared, and makes one [Incident] of all the findings that it explains.
//
// A Runner is for the goroutine of its Correlator.
package analyze
