package ship_test

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/ship"
)

// mock has all tables and no progress, and finds any row that is looked for. It leaves
// inserts into one table to a function, which gets their data.
func mock(t *testing.T, table string, insert func(w http.ResponseWriter, data []byte)) (url string, progressSaved *atomic.Bool) {
	progressSaved = new(atomic.Bool)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch query := r.URL.Query().Get("query"); {
		case strings.HasPrefix(query, "INSERT INTO mgcpdump."+table):
			if unpacked, err := gzip.NewReader(r.Body); err == nil { // or the shipper has given up
				data, _ := io.ReadAll(unpacked)
				insert(w, data)
			}
		case strings.HasPrefix(query, "INSERT INTO mgcpdump.progress"):
			progressSaved.Store(true)
		case query == "":
			if text, _ := io.ReadAll(r.Body); string(text) == "SELECT 1" || strings.HasPrefix(string(text), "SELECT (") {
				fmt.Fprintln(w, "1\t1\t1\t1")
			}
		}
	}))
	t.Cleanup(server.Close)
	return server.URL, progressSaved
}

func TestAnswersToAnInsert(t *testing.T) {
	database := sampleDatabase(t, "outage")
	exception := func(code int) string { return fmt.Sprintf("Code: %d. DB::Exception: no", code) }
	for _, c := range []struct {
		status       int
		header, body string
		passes       bool
		says         string
	}{
		{status: 200, body: exception(241), passes: true, says: "error 241"},
		{status: 200, body: "\n__exception__\nabc\n" + exception(252), passes: true, says: "Code: 252"},
		{status: 200, body: "Code: 53, e.displayText() = DB::Exception: no", says: "error 53"},
		{status: 200, header: "241", passes: true, says: "error 241"},
		{status: 200, body: "<html>Please log in", passes: true, says: "did not answer as ClickHouse does"},
		{status: 404, body: exception(60), passes: true},
		{status: 500, body: exception(76), passes: true},
		{status: 403, body: exception(201), passes: true},
		{status: 400, body: exception(285), passes: true},
		{status: 500, body: exception(439), passes: true},
		{status: 500, body: exception(12345), passes: true},
		{status: 503, body: exception(62), passes: true},
		{status: 502, passes: true, says: "Bad Gateway"},
		{status: 413, passes: true, says: "a single row of transactions is too large"},
		{status: 500, body: exception(497)},
		{status: 403, body: exception(516)},
		{status: 404, body: "no such page"},
		{status: 302},
	} {
		url, progressSaved := mock(t, "transactions", func(w http.ResponseWriter, _ []byte) {
			w.Header().Set("X-ClickHouse-Exception-Code", c.header)
			w.WriteHeader(c.status)
			fmt.Fprint(w, c.body)
		})
		sent, err := ship.Run(t.Context(), database, ship.Options{To: url, Site: "oslo"})
		if err == nil || sent != (ship.Shipped{}) || progressSaved.Load() {
			t.Fatalf("%+v counted as stored", c)
		}
		if waited := strings.Contains(err.Error(), "the next run goes on"); waited != c.passes {
			t.Errorf("%+v: %v", c, err)
		}
		mentions(t, err.Error(), c.says)
	}
}

func TestWebServerThatAgreesToAnything(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer server.Close()
	sent, err := ship.Run(t.Context(), sampleDatabase(t, "outage"), ship.Options{To: server.URL, Site: "oslo"})
	if mentions(t, fmt.Sprint(err), "did not answer as ClickHouse does"); sent != (ship.Shipped{}) {
		t.Errorf("sent %+v", sent)
	}
}

func TestBatchIsHalvedUntilItFits(t *testing.T) {
	const site, mostRows = "a name that starts each row", 3
	var stored, refused atomic.Int64
	url, progressSaved := mock(t, "transactions", func(w http.ResponseWriter, data []byte) {
		if rows := int64(strings.Count(string(data), site)); rows > mostRows {
			refused.Add(1)
			w.WriteHeader(http.StatusRequestEntityTooLarge)
		} else if strings.HasPrefix(string(data[1:]), site) {
			stored.Add(rows)
		}
	})
	send(t, sampleDatabase(t, "outage"), ship.Options{To: url, Site: site})
	if stored.Load() != 20 || refused.Load() > 3 || !progressSaved.Load() {
		t.Errorf("%d rows were stored, after %d refusals", stored.Load(), refused.Load())
	}
}

func TestStoppedHalfWay(t *testing.T) {
	database := sampleDatabase(t, "outage")
	for _, follow := range []bool{false, true} {
		ctx, stop := context.WithCancel(t.Context())
		url, _ := mock(t, "transactions", func(http.ResponseWriter, []byte) { stop() })
		_, err := ship.Run(ctx, database, ship.Options{To: url, Site: "oslo", Follow: follow})
		if errors.Is(err, context.Canceled) == follow || (!follow && !strings.Contains(err.Error(), "stopped before everything was sent")) {
			t.Errorf("following is %v, and the error %v", follow, err)
		}
	}
}
