package main

import (
	"archive/zip"
	"bytes"
	"os"

	"github.com/rogpeppe/go-internal/testscript"
)

// zipFolder is the scripts' "zip FOLDER ARCHIVE".
func zipFolder(ts *testscript.TestScript, _ bool, args []string) {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	ts.Check(archive.AddFS(os.DirFS(ts.MkAbs(args[0]))))
	ts.Check(archive.Close())
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), file.Bytes(), 0o600))
}
