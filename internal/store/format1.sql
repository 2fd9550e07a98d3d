-- The tables of format 1. This file never changes: every database starts from it, and
-- migrations.go adds the rest. The tables are private; the views are the promise.
-- Times are nanoseconds since 1970.

CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;

-- One row for each time that a process wrote to this file.
CREATE TABLE run (
    id INTEGER PRIMARY KEY, first INTEGER, last INTEGER, clock INTEGER,
    frames INTEGER, messages INTEGER, duplicates INTEGER, transactions INTEGER, retransmissions INTEGER,
    unanswered INTEGER, calls INTEGER, endpoints INTEGER, gateways INTEGER,
    cut INTEGER, unmatched INTEGER, untimed INTEGER, coarse INTEGER, evicted INTEGER, dropped INTEGER
);

CREATE TABLE input (
    id INTEGER PRIMARY KEY, path TEXT, full_path TEXT, format TEXT, size INTEGER, sha256 TEXT,
    frames INTEGER, first INTEGER, last INTEGER, is_log INTEGER
);

CREATE TABLE note (id INTEGER PRIMARY KEY, time INTEGER, text TEXT);

-- The addresses of a message. Those that a log lacks are NULL.
CREATE TABLE way (id INTEGER PRIMARY KEY, src TEXT, dst TEXT, src_host TEXT, dst_host TEXT, time INTEGER);

CREATE TABLE state (id INTEGER PRIMARY KEY, text TEXT);

CREATE TABLE gateway (
    id INTEGER PRIMARY KEY, name TEXT, addresses TEXT, agents TEXT, first_seen INTEGER, last_seen INTEGER,
    transactions INTEGER, errors INTEGER, retransmissions INTEGER, unanswered INTEGER
);

-- named is 0 for an endpoint that only a range has covered.
CREATE TABLE endpoint (
    id INTEGER PRIMARY KEY, name TEXT, local TEXT, gateway INTEGER, named INTEGER, state INTEGER,
    request_mode TEXT, entity TEXT, entity_list TEXT, last_seen INTEGER
);

-- A command's first copy and its first final response, which is nearly always
-- all of a transaction. seq numbers messages in the order they were read. A
-- command with a wildcard has a scope, and an endpoint only once Z: names one.
CREATE TABLE txn (
    id INTEGER PRIMARY KEY, seq INTEGER, time INTEGER, input INTEGER, frame INTEGER, way INTEGER, flags INTEGER,
    gateway INTEGER, endpoint INTEGER, scope TEXT, connection INTEGER, verb TEXT, number INTEGER,
    state INTEGER, event TEXT, text TEXT,
    code INTEGER, answer_seq INTEGER, answer_time INTEGER, answer_input INTEGER, answer_frame INTEGER,
    answer_way INTEGER, answer_text TEXT
);

-- All other messages: repeats, duplicates, provisional and stray responses.
-- role is a correlate.Role; those of role 1 are a transaction's retransmissions.
CREATE TABLE message (
    seq INTEGER PRIMARY KEY, txn INTEGER, time INTEGER, input INTEGER, frame INTEGER, way INTEGER, flags INTEGER,
    role INTEGER, number INTEGER, text TEXT
);

-- What a wildcard, a list, a report or the media did to one endpoint.
CREATE TABLE step (
    id INTEGER PRIMARY KEY, endpoint INTEGER, txn INTEGER, connection INTEGER, seq INTEGER, time INTEGER,
    input INTEGER, frame INTEGER, way INTEGER, flags INTEGER, event TEXT, state INTEGER
);

CREATE TABLE connection (
    id INTEGER PRIMARY KEY, call INTEGER, endpoint INTEGER, name TEXT, call_name TEXT, start INTEGER, end INTEGER,
    flags INTEGER, mode TEXT, codec TEXT, local TEXT, remote TEXT, cause TEXT, counters TEXT, metrics TEXT,
    media_sent INTEGER, media_received INTEGER, media_lost INTEGER, media_jitter INTEGER,
    ports TEXT -- a JSON array of every local address that it had
);

-- A call that turned out to be part of another keeps a row, with merged set.
CREATE TABLE call (
    id INTEGER PRIMARY KEY, start INTEGER, answered INTEGER, end INTEGER, flags INTEGER, digits TEXT, caller TEXT,
    outcome TEXT, cleared_by TEXT, fax_method TEXT, fax_result TEXT, fax_speed INTEGER, fax_pages INTEGER, merged INTEGER
);

CREATE TABLE finding (
    id INTEGER PRIMARY KEY, rule TEXT, severity INTEGER, state TEXT, gateway TEXT, start INTEGER, end INTEGER,
    summary TEXT, advice TEXT, cause TEXT, inferred INTEGER, occurrences INTEGER,
    endpoints TEXT, connections TEXT, evidence TEXT -- JSON arrays
);

-- The rows that a live run wrote again, in order, for whoever follows the file.
CREATE TABLE change (id INTEGER PRIMARY KEY, time INTEGER, kind TEXT, row INTEGER);
