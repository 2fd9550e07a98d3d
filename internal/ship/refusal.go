package ship

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// code is an error code of ClickHouse. The names are those of its table system.errors.
type code int

const (
	noCode                     code = 0 // the answer is a proxy's
	unexpectedEndOfFile        code = 3
	thereIsNoColumn            code = 8
	notFoundColumnInBlock      code = 10
	noSuchColumnInTable        code = 16
	attemptToReadAfterEOF      code = 32
	cannotReadAllData          code = 33
	unknownIdentifier          code = 47
	unknownTable               code = 60
	unknownDatabase            code = 81
	timeoutExceeded            code = 159
	tooManySimultaneousQueries code = 202
	noFreeConnection           code = 203
	socketTimeout              code = 209
	networkError               code = 210
	noZooKeeper                code = 225
	aborted                    code = 236
	memoryLimitExceeded        code = 241
	tableIsReadOnly            code = 242
	notEnoughSpace             code = 243
	tooManyParts               code = 252
	allConnectionTriesFailed   code = 279
	unknownStatusOfInsert      code = 319
	systemError                code = 425
	keeperException            code = 999
	pocoException              code = 1000
)

var (
	busyOrAway = []code{
		noCode, unexpectedEndOfFile, attemptToReadAfterEOF, cannotReadAllData, timeoutExceeded, tooManySimultaneousQueries, noFreeConnection,
		socketTimeout, networkError, noZooKeeper, aborted, memoryLimitExceeded, tableIsReadOnly, notEnoughSpace, tooManyParts,
		allConnectionTriesFailed, unknownStatusOfInsert, systemError, keeperException, pocoException,
	}
	lacksTableOrColumn = []code{thereIsNoColumn, notFoundColumnInBlock, noSuchColumnInTable, unknownIdentifier, unknownTable, unknownDatabase}
)

// refusal is an answer from a server that is up.
type refusal struct {
	server, text string
	status       int
	code         code
}

var leadingCode = regexp.MustCompile(`^Code: (\d+)`)

func newRefusal(server string, status int, answer string) *refusal {
	const longestText = 400
	first, _, _ := strings.Cut(answer, "\n")
	r := &refusal{server: server, status: status, text: first[:min(len(first), longestText)]}
	if digits := leadingCode.FindStringSubmatch(answer); digits != nil {
		number, _ := strconv.Atoi(digits[1])
		r.code = code(number)
	}
	// A shard that lacks the table has the code of one that is down. Only the text tells them apart.
	if strings.Contains(answer, "There is no table") {
		r.code = unknownTable
	}
	return r
}

func (r *refusal) Error() string {
	return fmt.Sprintf("%s answered %d: %s", r.server, r.status, r.text)
}

// isMissing reports whether the server, or one of its shards, lacks a table or a column.
func isMissing(err error) bool {
	refused, ok := errors.AsType[*refusal](err)
	return ok && slices.Contains(lacksTableOrColumn, refused.code)
}

// mayPass tells an outage from a mistake that no retry will mend.
func mayPass(err error) bool {
	if refused, ok := errors.AsType[*refusal](err); ok {
		asksToWait := refused.status == http.StatusTooManyRequests || refused.status == http.StatusRequestTimeout
		unwell := refused.status >= http.StatusInternalServerError && slices.Contains(busyOrAway, refused.code)
		return asksToWait || unwell
	}
	var network *url.Error
	var untrusted *tls.CertificateVerificationError
	return errors.As(err, &network) && !errors.As(err, &untrusted) && !errors.Is(err, http.ErrSchemeMismatch)
}
