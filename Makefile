# One static binary: nothing here needs a C compiler.
export CGO_ENABLED = 0

LINTER = github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.PHONY: build test lint samples clean

build:
	go build -trimpath -o bin/mgcpdump ./cmd/mgcpdump

test:
	go test $(TESTFLAGS) ./...

lint:
	go vet ./...
	go run $(LINTER) run ./...

samples:
	go run ./internal/scenario/compile sample-pcaps/*.scenario

clean:
	rm -rf bin dist
