package analyze

// Blame is what one rule holds against whom. It can be compared.
type Blame struct {
	Kind BlameKind
	// Culprit is an agent's address, a name or a return code, as Kind says. It may be empty.
	Culprit string
}

// BlameKind is a kind of fault. Databases store its value.
type BlameKind uint8

// NoBlame is the kind of a finding that stands alone.
const NoBlame BlameKind = 0
