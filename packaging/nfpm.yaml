# packaging/package runs nfpm in a directory that holds root/ and changelog.yaml.
name: mgcpdump
version: ${VERSION}
version_schema: none
arch: amd64
section: net
priority: optional
license: Apache-2.0
maintainer: ${MAINTAINER}
description: |
  says what went wrong in MGCP
  Reads captures, debug logs or a live interface, rebuilds transactions and
  calls, and reports lockstep stalls, failed failovers and failed fax switches.
changelog: changelog.yaml
contents:
  - src: root/usr
    dst: /usr
    type: tree
