package store

import (
	"database/sql/driver"
	"encoding/json"
)

// table is a table that the writer fills.
type table uint8

const (
	runTable table = iota
	inputTable
	siteTable
	pointTable
	lossTable
	vanishedTable
	noteTable
	addressTable
	stateTable
	gatewayTable
	endpointTable
	coverTable
	findingTable
	incidentTable
	harmTable
	failureTable
	isdnCallTable
	callTable
	connectionTable
	changeTable
	digestTable
	// The tables from here on are the bulk, which a full disk loses.
	txnTable
	messageTable
	stepTable
	backhaulTable
	tableCount
)

var tableNames = [tableCount]string{
	runTable: "run", inputTable: "input", noteTable: "note", addressTable: "way", stateTable: "state", gatewayTable: "gateway",
	endpointTable: "endpoint", coverTable: "cover", findingTable: "finding", callTable: "call", connectionTable: "connection",
	changeTable: "change", txnTable: "txn", messageTable: "message", stepTable: "step",
	pointTable: "point", lossTable: "loss", vanishedTable: "vanished",
	siteTable: "site", incidentTable: "incident", harmTable: "harm", failureTable: "failure",
	isdnCallTable: "isdn_call", backhaulTable: "backhaul", digestTable: "digest",
}

// tableColumns is learnt by adding a blank row to each table, so that a column is named once, beside its value.
var tableColumns = func() (names [tableCount][]string) {
	b := new(Batch)
	for t := range b.tables {
		b.tables[t].names = &names[t]
	}
	b.addBlankRows()
	return names
}()

// Batch is rows on their way to a Writer. A row replaces an earlier one with its id.
// The zero Batch is empty.
type Batch struct {
	Clock  int64 // the packets' time, by which notes, changes and addresses are pruned
	tables [tableCount]cells
	gone   []int64 // gateways, whose rows are deleted

	lasting int // transactions, which have digests
	digests digestBlock
	shelves bool
	shelved []TransactionRow
}

// cells is the values of one table's rows, end to end.
type cells struct {
	values []driver.Value
	names  *[]string // set only to learn the columns
}

func (c *cells) put(column string, value driver.Value) {
	c.values = append(c.values, value)
	if c.names != nil {
		*c.names = append(*c.names, column)
	}
}

func (b *Batch) count(t table) int { return len(b.tables[t].values) / len(tableColumns[t]) }

// empty keeps the storage.
func (b *Batch) empty() {
	for t := range b.tables {
		clear(b.tables[t].values)
		b.tables[t].values = b.tables[t].values[:0]
	}
	clear(b.shelved)
	b.gone, b.lasting, b.shelved, b.digests = nil, 0, b.shelved[:0], digestBlock{packer: packer{bytes: b.digests.bytes[:0]}}
}

const rowsPerBatch = 2048

// Full reports whether the batch is large enough to be worth sending.
func (b *Batch) Full() bool {
	return max(b.count(txnTable), b.lasting)+b.count(messageTable)+b.count(stepTable)+b.count(backhaulTable) >= rowsPerBatch
}

// orNull stores a zero as NULL.
func orNull[T int64 | string](value T) driver.Value {
	var zero T
	if value == zero {
		return nil
	}
	return value
}

// onlyIf stores NULL for a number that is not known.
func onlyIf(known bool, value int64) driver.Value {
	if !known {
		return nil
	}
	return value
}

func flag(set bool, bit int64) int64 {
	if set {
		return bit
	}
	return 0
}

func jsonArray[T string | int64 | storedEvidence | storedVictim | storedBroken](list []T) string {
	encoded, _ := json.Marshal(append([]T{}, list...)) // these types always encode
	return string(encoded)
}
