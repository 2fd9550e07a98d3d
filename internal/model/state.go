package model

import "github.com/mgcpdump/mgcpdump/correlate"

// EndpointState is an endpoint's state at some moment.
type EndpointState struct {
	Name, Local string
	Facts       correlate.State
	State       string // Facts in words
}
