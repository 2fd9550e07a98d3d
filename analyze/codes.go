package analyze

import "github.com/mgcpdump/mgcpdump/correlate"

// The return codes that rules tell apart (RFC 3435 §2.4).
const (
	codeAlreadyOffHook       = 401
	codeAlreadyOnHook        = 402
	codeRestartingBriefly    = 405
	codeAborted              = 407
	codeUnknownEndpoint      = 500
	codeEndpointNotReady     = 501
	codeUnsatisfiableOptions = 506
	codeUnknownConnection    = 515
	codeUnknownCall          = 516
	codeUnknownPackage       = 518
	codeRestarting           = 520
	codeUnknownOption        = 525
	codeUnsupportedValue     = 532
	codeInvalidOptions       = 541
)

// Where the classes of return codes start.
const (
	firstTransientCode = 400
	firstPermanentCode = 500
	firstPackageCode   = 800
	codesInClass       = 100
)

// The reason codes by which a gateway says that it had to drop a connection (RFC 3435 §2.5).
const firstDropReason, lastDropReason = 900, 905

func inClass(t *correlate.Transaction, first int16) bool {
	return t.Code >= first && t.Code < first+codesInClass
}

// failedForNow reports whether an error is transient, so that the sender will try again.
func failedForNow(t *correlate.Transaction) bool { return inClass(t, firstTransientCode) }
