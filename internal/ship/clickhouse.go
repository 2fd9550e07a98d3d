package ship

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"
)

// clickhouse is one server's HTTP interface.
type clickhouse struct {
	url            url.URL // without credentials
	user, password string
	client         *http.Client
}

// refusal is an answer from a server that is up.
type refusal struct {
	server, text string
	status, code int
	lacksTable   bool // it, or one of its shards
}

func (r *refusal) Error() string {
	return fmt.Sprintf("%s answered %d: %s", r.server, r.status, r.text)
}

// The error codes of ClickHouse that are treated apart.
const (
	unknownTable    = 60
	unknownDatabase = 81
)

// mayPass tells an outage from a mistake that no retry will mend.
func mayPass(err error) bool {
	if refused := (*refusal)(nil); errors.As(err, &refused) {
		busyOrAway := []int{0, 3, 32, 33, 159, 202, 203, 209, 210, 225, 236, 241, 242, 243, 252, 279, 319, 425, 999, 1000}
		return refused.status == http.StatusTooManyRequests || refused.status == http.StatusRequestTimeout || refused.status >= 500 && slices.Contains(busyOrAway, refused.code)
	}
	var network *url.Error
	var untrusted *tls.CertificateVerificationError
	return errors.As(err, &network) && !errors.As(err, &untrusted) && !errors.Is(err, http.ErrSchemeMismatch)
}

func newClickHouse(address string, o *Options) (*clickhouse, error) {
	parsed, err := url.Parse(address)
	switch { // the address is not quoted: it may hold a password
	case err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https":
		return nil, errors.New("write the server's address as http://HOST:8123 or https://HOST:8443")
	case parsed.User != nil || parsed.Query().Has("password"):
		return nil, errors.New("every user can see a command line; give the credentials in CLICKHOUSE_USER and CLICKHOUSE_PASSWORD, or in a file")
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: &tls.Config{RootCAs: o.Roots}, IdleConnTimeout: 2 * time.Second}
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse } // credentials go to the named server only
	return &clickhouse{*parsed, o.User, o.Password, &http.Client{Transport: transport, Timeout: 2 * time.Minute, CheckRedirect: stay}}, nil
}

var errorCode = regexp.MustCompile(`^Code: (\d+)`)

// run sends a statement, with its data if it is an INSERT.
func (c *clickhouse) run(ctx context.Context, statement string, data []byte) (string, error) {
	address, query := c.url, c.url.Query()
	var body bytes.Buffer
	if data == nil {
		body.WriteString(statement)
	} else {
		query.Set("query", statement)
		query.Set("insert_distributed_sync", "1") // an answer must mean that the shards have the rows
		packer, _ := gzip.NewWriterLevel(&body, gzip.BestSpeed)
		_, _ = packer.Write(data) // a buffer takes all that it is given
		_ = packer.Close()
	}
	query.Set("wait_end_of_query", "1")
	address.RawQuery = query.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address.String(), &body)
	if err != nil {
		return "", err
	}
	if data != nil {
		request.Header.Set("Content-Encoding", "gzip")
	}
	if c.user != "" || c.password != "" {
		request.SetBasicAuth(cmp.Or(c.user, "default"), c.password)
	}
	return c.send(request)
}

func (c *clickhouse) send(request *http.Request) (string, error) {
	response, err := c.client.Do(request)
	if err != nil {
		return "", &url.Error{Op: "cannot reach", URL: c.url.Host, Err: cmp.Or(errors.Unwrap(err), err)}
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(io.LimitReader(response.Body, 1<<20))
	if err != nil {
		return "", &url.Error{Op: "lost", URL: c.url.Host, Err: err}
	}
	text := strings.TrimSpace(string(answer))
	if response.StatusCode == http.StatusOK {
		return text, nil
	}
	if c.password != "" {
		text = strings.ReplaceAll(text, c.password, "***")
	}
	first, _, _ := strings.Cut(text, "\n")
	refused := &refusal{server: c.url.Host, status: response.StatusCode, text: first[:min(len(first), 400)]}
	if code := errorCode.FindStringSubmatch(text); code != nil {
		refused.code, _ = strconv.Atoi(code[1])
	}
	refused.lacksTable = refused.code == unknownTable || refused.code == unknownDatabase || strings.Contains(text, "There is no table")
	return "", refused
}

// literal writes a string for SQL in hex, so that no character of it has a meaning there.
func literal(text string) string { return "unhex('" + hex.EncodeToString([]byte(text)) + "')" }
