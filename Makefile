# One static binary: nothing here needs a C compiler.
export CGO_ENABLED = 0

PREFIX ?= /usr/local
FUZZTIME ?= 10m
COMMIT := $(shell git rev-parse --short=12 HEAD 2>/dev/null)
# A tag such as v1.2.0 names a release. Without one, the number of commits orders the builds.
TAGGED = $(shell git describe --tags --match 'v[0-9]*' 2>/dev/null | sed 's/^v//; s/-/+/; s/-/./')
VERSION ?= $(or $(TAGGED),0.1.$(shell git rev-list --count HEAD 2>/dev/null || echo 0))
BUILD = go build -trimpath -ldflags '-s -w -X main.release=$(VERSION) -X main.commit=$(COMMIT)'
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
LINTER = github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
NFPM = github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
PACKAGE = BUILD="$(BUILD)" NFPM="go run $(NFPM)" packaging/package

.PHONY: build test lint generate samples fuzz bench install uninstall dist deb rpm clean

build:
	$(BUILD) -o bin/mgcpdump ./cmd/mgcpdump

# MGCPDUMP_TEST_ALL=1 adds the slow rigs. The compiler's profile would have every dependency built a second time.
test:
	go test -pgo=off $(TESTFLAGS) ./...

lint:
	go vet ./...
	go run $(LINTER) run ./...

# Writes the rules page, the glossary, the manual's sample output, the list of promises and the scripts' baselines.
generate:
	go test -pgo=off ./internal/text/redact -run TestOwnWords -update
	go test -pgo=off ./internal/text/glossary -run TestGlossaryPage -update
	go test -pgo=off ./cmd/mgcpdump -run 'TestRulesPage|TestCommandsInTheManual|TestPromises|TestScripts' -update

samples:
	go run ./internal/testkit/scenario/compile sample-pcaps/*.scenario

fuzz:
	set -e; for package in $$(go list ./...); do for target in $$(go test -pgo=off -list '^Fuzz' $$package | grep '^Fuzz'); do \
		go test -pgo=off $$package -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 5s; done; done

bench: build
	go run ./internal/testkit/bench $(PARTS)

install: build
	packaging/install bin/mgcpdump "$(DESTDIR)" "$(PREFIX)"

uninstall:
	cd "$(DESTDIR)$(PREFIX)" && rm -f bin/mgcpdump share/man/man1/mgcpdump*.1 share/bash-completion/completions/mgcpdump \
		share/zsh/site-functions/_mgcpdump share/fish/vendor_completions.d/mgcpdump.fish \
		lib/systemd/system/mgcpdump@.service lib/systemd/system/mgcpdump-ship@.service && rm -rf share/doc/mgcpdump

dist:
	BUILD="$(BUILD)" packaging/archives $(VERSION) $(PLATFORMS)

deb: build
	$(PACKAGE) deb $(VERSION)

rpm: build
	$(PACKAGE) rpm $(VERSION)

clean:
	rm -rf bin dist
