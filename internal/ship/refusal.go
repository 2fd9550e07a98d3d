package ship

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// code is an error code of ClickHouse. The names are those of its table system.errors.
type code int

const (
	noCode                code = 0 // the answer is a proxy's
	thereIsNoColumn       code = 8
	notFoundColumnInBlock code = 10
	duplicateColumn       code = 15
	noSuchColumnInTable   code = 16
	illegalColumn         code = 44
	unknownFunction       code = 46
	unknownIdentifier     code = 47
	notImplemented        code = 48
	typeMismatch          code = 53
	unknownTable          code = 60
	syntaxError           code = 62
	unknownDatabase       code = 81
	unknownSetting        code = 115
	noElementsInConfig    code = 139
	readOnly              code = 164
	illegalFinal          code = 181
	unknownUser           code = 192
	wrongPassword         code = 193
	requiredPassword      code = 194
	addressNotAllowed     code = 195
	databaseAccessDenied  code = 291
	queryIsProhibited     code = 392
	accessDenied          code = 497
	authenticationFailed  code = 516
)

var (
	// mistakes are what no retry mends.
	mistakes = []code{
		duplicateColumn, illegalColumn, unknownFunction, notImplemented, typeMismatch, syntaxError, unknownSetting, noElementsInConfig,
		readOnly, illegalFinal, unknownUser, wrongPassword, requiredPassword, addressNotAllowed, databaseAccessDenied, queryIsProhibited,
		accessDenied, authenticationFailed,
	}
	lacksTableOrColumn = []code{thereIsNoColumn, notFoundColumnInBlock, noSuchColumnInTable, unknownIdentifier, unknownTable, unknownDatabase}
)

// refusal is an answer from a server that is up.
type refusal struct {
	server, text string
	status       int
	code         code
}

// exception finds an error in an answer, where it may follow a part of the result. Our queries select no text that could match.
var exception = regexp.MustCompile(`Code: (\d+)\b.*`)

// refusal takes the code that a header announced, if any did.
func (c *clickhouse) refusal(status int, announced, answer string) *refusal {
	const longestText = 400
	text, _, _ := strings.Cut(answer, "\n")
	if found := exception.FindStringSubmatch(answer); found != nil {
		text, announced = found[0], found[1]
	}
	if c.password != "" {
		text = strings.ReplaceAll(text, c.password, "***")
	}
	number, _ := strconv.Atoi(announced) // 0 without one
	r := &refusal{server: c.url.Host, status: status, code: code(number), text: strings.TrimSpace(text[:min(len(text), longestText)])}
	// A shard that lacks the table has the code of one that is down. Only the text tells them apart.
	if strings.Contains(answer, "There is no table") {
		r.code = unknownTable
	}
	return r
}

func (r *refusal) Error() string {
	switch {
	case r.status == http.StatusOK && r.code == noCode:
		return fmt.Sprintf("%s did not answer as ClickHouse does: %s", r.server, cmp.Or(r.text, "the answer is empty"))
	case r.status == http.StatusOK:
		return fmt.Sprintf("%s answered with error %d: %s", r.server, r.code, r.text)
	}
	return fmt.Sprintf("%s answered %d: %s", r.server, r.status, cmp.Or(r.text, http.StatusText(r.status)))
}

// mayPass takes any error of ClickHouse's that is no known mistake for one that passes, since waiting loses nothing.
// Its status says little: releases differ in that.
func (r *refusal) mayPass() bool {
	tryLater := []int{http.StatusServiceUnavailable, http.StatusTooManyRequests, http.StatusRequestTimeout}
	switch {
	case slices.Contains(tryLater, r.status):
		return true
	case r.code != noCode:
		return !slices.Contains(mistakes, r.code)
	}
	return r.status == http.StatusOK || r.status >= http.StatusInternalServerError
}

// networkFault is a request that got no whole answer. It does not unwrap,
// or a caller might take its broken pipe for that of the standard output.
type networkFault struct {
	what, server string
	cause        error
}

func (f *networkFault) Error() string { return fmt.Sprintf("%s %s: %v", f.what, f.server, f.cause) }

func (f *networkFault) mayPass() bool {
	var untrusted *tls.CertificateVerificationError
	return !errors.As(f.cause, &untrusted) && !errors.Is(f.cause, http.ErrSchemeMismatch)
}

// passing marks any other error as worth waiting out.
type passing struct{ error }

func (passing) mayPass() bool { return true }

// mayPass tells an outage from a mistake that no retry will mend.
func mayPass(err error) bool {
	var fault interface{ mayPass() bool }
	return errors.As(err, &fault) && fault.mayPass()
}

// isMissing reports whether the server, or one of its shards, lacks a table or a column.
func isMissing(err error) bool {
	refused, ok := errors.AsType[*refusal](err)
	return ok && slices.Contains(lacksTableOrColumn, refused.code)
}

func isTooLarge(err error) bool {
	refused, ok := errors.AsType[*refusal](err)
	return ok && refused.status == http.StatusRequestEntityTooLarge
}
