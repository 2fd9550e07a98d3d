version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - errorlint
    - forbidigo
    - gocritic
    - lll
    - misspell
    - nilerr
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    errcheck:
      exclude-functions:
        # Output goes through a bufio.Writer, whose Flush reports the first error.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        - (*bufio.Writer).Write
        - (*bufio.Writer).WriteString
        - (*bufio.Writer).WriteByte
    forbidigo:
      forbid:
        - pattern: ^time\.(Now|Since|Until|After|AfterFunc|NewTimer|NewTicker|Sleep)$
          msg: the engine runs on packet time
    lll:
      line-length: 140
      tab-width: 1
  exclusions:
    rules:
      - path-except: ^(decode|correlate|analyze)/
        linters: [forbidigo]
      - source: ^func register\( # its result lets a file register itself in a declaration
        linters: [unparam]
formatters:
  enable:
    - gofmt
