package correlate

import (
	"math/rand/v2"
	"testing"
)

func TestIndexBehavesAsAMap(t *testing.T) {
	var x index[int]
	model, random := map[uint64]*int{}, rand.New(rand.NewPCG(1, 1))
	for step := range 200_000 {
		key := random.Uint64N(3000)
		switch random.IntN(4) {
		case 0, 1:
			record := new(step)
			if replaced := x.put(key, record); replaced != model[key] {
				t.Fatalf("step %d: put replaced the wrong record", step)
			}
			model[key] = record
		case 2:
			x.remove(key, new(int)) // another record has the key now
		case 3:
			if record := model[key]; record != nil {
				x.remove(key, record)
				delete(model, key)
			}
		}
		if probe := random.Uint64N(3000); x.get(probe) != model[probe] || x.count != len(model) {
			t.Fatalf("step %d: key %d is wrong, or the count %d", step, probe, x.count)
		}
	}
}
