package model

// EndpointState is an endpoint's state at some moment.
type EndpointState struct {
	Name, Local string
	State       string
}
