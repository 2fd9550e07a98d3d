package record_test

import (
	"database/sql"
	"testing"

	"github.com/mgcpdump/mgcpdump/internal/testkit/scenariotest"
)

func TestAGatewayThatIsCommandedAtItsNewAddressHasOneRow(t *testing.T) {
	db, err := sql.Open("sqlite", scenariotest.Database(t, scenariotest.Compile(t, `ca>gw AUEP aaln/1@router => 200
		gw>ca RSIP *@router | RM: forced => 200
		ca>gw2 AUEP 5 aaln/1@router
		ca>gw2 RQNT aaln/*@router | X: 1 => 200
		gw2>ca 200 5 OK`).Packets))
	scenariotest.Must(t, err)
	defer func() { scenariotest.Must(t, db.Close()) }()
	var got string
	scenariotest.Must(t, db.QueryRow(`SELECT printf('%d %d %d %d %d', count(*), sum(transactions), max(abs(unanswered)),
		(SELECT count(*) FROM endpoint), (SELECT count(DISTINCT gateway) FROM txn)) FROM gateway`).Scan(&got))
	if got != "1 4 0 1 1" {
		t.Errorf("gateways, transactions, unanswered, endpoints and the transactions' gateways are %s", got)
	}
}
