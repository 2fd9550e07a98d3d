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
	"slices"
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

const (
	requestTimeout = 2 * time.Minute
	idleTimeout    = 2 * time.Second // shorter than the server's, so that it never closes a connection that is in use
	longestAnswer  = 64 << 20
)

func newClickHouse(address string, o *Options) (*clickhouse, error) {
	// The errors do not quote the address: it may hold a password.
	parsed, err := url.Parse(address)
	if err != nil || parsed.Host == "" || !slices.Contains([]string{"http", "https"}, parsed.Scheme) {
		return nil, errors.New("write the server's address as http://HOST:8123 or https://HOST:8443")
	}
	if parsed.User != nil || parsed.Query().Has("password") {
		return nil, errors.New("every user can see a command line; " +
			"give the credentials in CLICKHOUSE_USER and CLICKHOUSE_PASSWORD, or in a file")
	}
	trust := &tls.Config{RootCAs: o.Roots}
	client := &http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: trust, IdleConnTimeout: idleTimeout},
		Timeout:   requestTimeout,
		// Credentials go to the named server only.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &clickhouse{url: *parsed, user: o.User, password: o.Password, client: client}, nil
}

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
	return c.send(request, data != nil)
}

// send does not take the status at its word. A server sends 200 before it knows whether a statement
// will fail, and a proxy may answer in its place. An insert that succeeded has an empty answer.
func (c *clickhouse) send(request *http.Request, isInsert bool) (string, error) {
	response, err := c.client.Do(request)
	if err != nil {
		return "", &networkFault{"cannot reach", c.url.Host, cmp.Or(errors.Unwrap(err), err)}
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(io.LimitReader(response.Body, longestAnswer))
	if err != nil && response.StatusCode == http.StatusOK {
		return "", &networkFault{"lost", c.url.Host, err}
	}
	text, announced := strings.TrimSpace(string(answer)), response.Header.Get("X-ClickHouse-Exception-Code")
	failed := announced != "" || exception.MatchString(text) || (isInsert && text != "")
	if response.StatusCode == http.StatusOK && !failed {
		return text, nil
	}
	return "", c.refusal(response.StatusCode, announced, text)
}

// selectRows calls scan with each line of a query's answer.
func (c *clickhouse) selectRows(ctx context.Context, query string, scan func(row io.Reader) error) error {
	answer, err := c.run(ctx, query, nil)
	for line := range strings.Lines(answer) {
		if scan(strings.NewReader(line)) != nil {
			return c.refusal(http.StatusOK, "", line)
		}
	}
	return err
}

// selectNumbers is for a query that always has one row, of so many numbers.
func (c *clickhouse) selectNumbers(ctx context.Context, query string, count int) ([]int64, error) {
	answer, err := c.run(ctx, query, nil)
	if err != nil {
		return nil, err
	}
	numbers, row := make([]int64, count), strings.NewReader(answer)
	for i := range numbers {
		if _, err := fmt.Fscan(row, &numbers[i]); err != nil {
			return nil, c.refusal(http.StatusOK, "", answer)
		}
	}
	return numbers, nil
}

func (c *clickhouse) selectNumber(ctx context.Context, query string) (int64, error) {
	numbers, err := c.selectNumbers(ctx, query, 1)
	if err != nil {
		return 0, err
	}
	return numbers[0], nil
}

func (c *clickhouse) runAll(ctx context.Context, statements []string) error {
	for _, statement := range statements {
		if _, err := c.run(ctx, statement, nil); err != nil {
			return err
		}
	}
	return nil
}

// literal writes a string for SQL in hex, so that no character of it has a meaning there.
func literal(text string) string { return "unhex('" + hex.EncodeToString([]byte(text)) + "')" }
