package ship

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/hex"
	"errors"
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
	longestAnswer  = 1 << 20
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
	return c.send(request)
}

func (c *clickhouse) send(request *http.Request) (string, error) {
	response, err := c.client.Do(request)
	if err != nil {
		return "", &url.Error{Op: "cannot reach", URL: c.url.Host, Err: cmp.Or(errors.Unwrap(err), err)}
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(io.LimitReader(response.Body, longestAnswer))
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
	return "", newRefusal(c.url.Host, response.StatusCode, text)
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
