package store

import (
	"context"
	"slices"
	"strings"
)

// device is one gateway. It has a row for each run that saw it, and another if it
// was forgotten and came back.
type device struct {
	name, address string
	rows          []int64
	sharesName    bool
}

// namesakes holds the device of each gateway row whose name another row has too.
type namesakes map[int64]*device

// namesakes takes rows of one name for one device if they have an address in common.
func (r *Reader) namesakes(ctx context.Context) (namesakes, error) {
	const query = `SELECT id, name, addresses FROM gateway
		WHERE name IN (SELECT name FROM gateway GROUP BY name HAVING count(*) > 1) ORDER BY addresses = '', id`
	type place struct{ name, address string }
	known, atPlace, firstOfName := namesakes{}, map[place]*device{}, map[string]*device{}
	var id int64
	var name, listed string
	return known, r.each(ctx, query, nil, []any{&id, &name, &listed}, func() error {
		addresses := strings.Fields(listed)
		var found *device
		if len(addresses) == 0 { // nothing tells it from the others
			found = firstOfName[name]
		}
		for _, address := range addresses {
			if found == nil {
				found = atPlace[place{name, address}]
			}
		}
		if found == nil {
			found = &device{name: name}
			found.address, _, _ = strings.Cut(listed, " ")
			if first := firstOfName[name]; first != nil {
				first.sharesName, found.sharesName = true, true
			} else {
				firstOfName[name] = found
			}
		}
		for _, address := range addresses {
			atPlace[place{name, address}] = found
		}
		found.rows, known[id] = append(found.rows, id), found
		return nil
	})
}

// rowsOf returns all the rows of the gateway that has this one.
func (n namesakes) rowsOf(id int64) []int64 {
	if found := n[id]; found != nil {
		return found.rows
	}
	return []int64{id}
}

// same reports whether two rows are of one gateway.
func (n namesakes) same(a, b int64) bool {
	if a == b {
		return true
	}
	return n[a] != nil && n[a] == n[b]
}

// label adds its address to the name of a gateway that shares it.
func (n namesakes) label(id int64, name string) string {
	if found := n[id]; found != nil && found.sharesName {
		return name + " (" + found.address + ")"
	}
	return name
}

func (n namesakes) sharedNames() (names []string) {
	for _, found := range n {
		if found.sharesName {
			names = append(names, found.name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// gatewayName is a gateway as people know it: namesakes have different labels, and the rows of one device the same.
type gatewayName struct{ label, name, address string }

func (r *Reader) gatewayNames(ctx context.Context) (map[int64]gatewayName, error) {
	known, err := r.namesakes(ctx)
	if err != nil {
		return nil, err
	}
	names := map[int64]gatewayName{}
	var id int64
	var g gatewayName
	return names, r.each(ctx, "SELECT id, name, coalesce(address, '') FROM gateway", nil, []any{&id, &g.name, &g.address}, func() error {
		g.label = known.label(id, g.name)
		names[id] = g
		return nil
	})
}
