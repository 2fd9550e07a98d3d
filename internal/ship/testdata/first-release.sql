-- The tables as the first release makes them. Never change these.

CREATE TABLE mgcpdump.transactions (
    site String, database_id String, version UInt64, id Int64, time DateTime('UTC'), time_us Nullable(Int64), gateway String,
    endpoint String, verb String, code Nullable(Int64), latency_ms Nullable(Float64), retransmissions Nullable(Int64),
    call_id Nullable(Int64), transaction_id Nullable(Int64), agent String, src String, dst String, input String,
    frame Nullable(Int64), answer_frame Nullable(Int64), event String
) ENGINE = ReplacingMergeTree(version) PARTITION BY toYYYYMM(time) ORDER BY (site, database_id, id);

CREATE TABLE mgcpdump.calls (
    site String, database_id String, version UInt64, id Int64, start DateTime('UTC'), start_us Nullable(Int64),
    end Nullable(DateTime('UTC')), end_us Nullable(Int64), digits String, outcome String, caller String, legs Array(String),
    setup_s Nullable(Float64), duration_s Nullable(Float64), codecs Array(String), cleared_by String, fax_method String,
    fax_result String, fax_speed Nullable(Int64), fax_pages Nullable(Int64), counters Array(String), metrics Array(String),
    call_names Array(String)
) ENGINE = ReplacingMergeTree(version) ORDER BY (site, database_id, id);

CREATE TABLE mgcpdump.findings (
    site String, database_id String, version UInt64, id Int64, rule String, severity String, gateway String,
    start DateTime('UTC'), start_us Nullable(Int64), end Nullable(DateTime('UTC')), end_us Nullable(Int64), summary String,
    advice String, state String, cause String, inferred Nullable(Int64), occurrences Nullable(Int64), endpoints Array(String)
) ENGINE = ReplacingMergeTree(version) ORDER BY (site, database_id, id);

CREATE TABLE mgcpdump.progress (
    site String, database_id String, version UInt64, id Int64, last_transaction Int64, last_call Int64, last_finding Int64,
    last_change Int64
) ENGINE = ReplacingMergeTree(version) ORDER BY (site, database_id, id);
