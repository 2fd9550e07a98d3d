# One static binary: nothing here needs a C compiler.
export CGO_ENABLED = 0

.PHONY: build test lint clean

build:
	go build -trimpath -o bin/mgcpdump ./cmd/mgcpdump

test:
	go test $(TESTFLAGS) ./...

lint:
	go vet ./...
	golangci-lint run ./...

clean:
	rm -rf bin dist
