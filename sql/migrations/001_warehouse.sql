-- Schema `main` is what was published. Schema `work` belongs to the run in progress, and is no interface.

CREATE TABLE schema_version (version INTEGER NOT NULL, release VARCHAR NOT NULL, applied_at TIMESTAMP NOT NULL);
COMMENT ON TABLE schema_version IS 'One migration that has been applied.';

-- Results -------------------------------------------------------------------------------------------------------

CREATE TABLE levels (
    index_id VARCHAR NOT NULL, variant VARCHAR NOT NULL, symbol VARCHAR NOT NULL, date DATE NOT NULL, level DOUBLE,
    basis VARCHAR, source VARCHAR, backtest BOOLEAN
);
COMMENT ON TABLE levels IS 'One variant of one index at one close.';
COMMENT ON COLUMN levels.basis IS 'as_published, stand_in or custom: that of the review in force';
COMMENT ON COLUMN levels.source IS 'user or synthetic';
COMMENT ON COLUMN levels.backtest IS 'Before the index''s base date';

CREATE TABLE divisors (index_id VARCHAR NOT NULL, date DATE NOT NULL, divisor DOUBLE, basis VARCHAR, source VARCHAR);
COMMENT ON TABLE divisors IS 'One index''s price-return divisor on one trading day.';

CREATE TABLE review_weights (
    index_id VARCHAR NOT NULL, reference_date DATE NOT NULL, effective_date DATE NOT NULL, security_id VARCHAR NOT NULL,
    weight DOUBLE, index_shares DOUBLE, basis VARCHAR, source VARCHAR
);
COMMENT ON TABLE review_weights IS 'One security in one review, as set at the reference close.';

CREATE TABLE constituents (
    index_id VARCHAR NOT NULL, date DATE NOT NULL, security_id VARCHAR NOT NULL, index_shares DOUBLE, close DOUBLE,
    currency VARCHAR, fx_rate DOUBLE, weight DOUBLE, basis VARCHAR, source VARCHAR,
    opening_price DOUBLE, opening_fx_rate DOUBLE, dividend DOUBLE, net_dividend DOUBLE, withheld DOUBLE
);
COMMENT ON TABLE constituents IS 'One security in one index at one close.';
COMMENT ON COLUMN constituents.opening_price IS 'The previous close, adjusted for the day''s actions';
COMMENT ON COLUMN constituents.dividend IS 'The ordinary dividend for each index share, in the security''s currency';
COMMENT ON COLUMN constituents.withheld IS 'The tax on a special dividend, for each index share';

CREATE TABLE indexes (
    index_id VARCHAR NOT NULL, name VARCHAR, family VARCHAR, basis VARCHAR, basis_note VARCHAR, source VARCHAR,
    headline_variant VARCHAR, parent_id VARCHAR, base_date DATE, data_to DATE,
    next_reference_date DATE, next_announcement_date DATE, next_effective_date DATE,
    max_count INTEGER, cap DOUBLE, largest INTEGER, others_cap DOUBLE, parameters JSON,
    run_id VARCHAR, out_of_date VARCHAR
);
COMMENT ON TABLE indexes IS 'One index, with its parameters and the run that last published it.';
COMMENT ON COLUMN indexes.out_of_date IS 'Why the latest run did not publish it; NULL if it did';

CREATE TABLE review_log (
    index_id VARCHAR NOT NULL, reference_date DATE, announcement_date DATE, effective_date DATE NOT NULL, kind VARCHAR,
    status VARCHAR, infeasible VARCHAR, follows VARCHAR, basis VARCHAR, basis_note VARCHAR
);
COMMENT ON TABLE review_log IS 'One review or supplied basket, with its basis and, if it was infeasible, the cause.';
COMMENT ON COLUMN review_log.kind IS 'selection, reweighting, supplied, or parent: a review of the index that it follows';
COMMENT ON COLUMN review_log.status IS 'applied, pro_forma or infeasible';

CREATE TABLE pro_forma (
    index_id VARCHAR NOT NULL, effective_date DATE NOT NULL, date DATE NOT NULL, security_id VARCHAR NOT NULL,
    index_shares DOUBLE, close DOUBLE, currency VARCHAR, fx_rate DOUBLE, weight DOUBLE
);
COMMENT ON TABLE pro_forma IS 'One security of a review that is waiting to take effect, at one close.';

CREATE TABLE next_open (
    index_id VARCHAR NOT NULL, date DATE NOT NULL, security_id VARCHAR NOT NULL, index_shares DOUBLE, currency VARCHAR,
    weight DOUBLE, opening_price DOUBLE, opening_fx_rate DOUBLE, dividend DOUBLE, net_dividend DOUBLE, withheld DOUBLE,
    exit_price DOUBLE, exit_unless_traded BOOLEAN
);
COMMENT ON TABLE next_open IS 'One security in one index at the open after the last close.';

CREATE TABLE opening_levels (
    index_id VARCHAR NOT NULL, variant VARCHAR NOT NULL, symbol VARCHAR NOT NULL, date DATE NOT NULL, level DOUBLE,
    divisor DOUBLE, disseminated_from TIME
);
COMMENT ON TABLE opening_levels IS 'One variant of one index at the open after the last close.';

-- Reasons -------------------------------------------------------------------------------------------------------

CREATE TABLE level_moves (
    index_id VARCHAR NOT NULL, variant VARCHAR NOT NULL, date DATE NOT NULL, points_per_dollar DOUBLE, financing DOUBLE,
    restarts BOOLEAN, out_of_time DOUBLE DEFAULT 0
);
COMMENT ON TABLE level_moves IS 'What turns one day''s dollars into points of one variant.';
COMMENT ON COLUMN level_moves.out_of_time IS 'Points by which the day''s published move differs from the calculated one';

CREATE TABLE index_actions (
    index_id VARCHAR NOT NULL, date DATE NOT NULL, security_id VARCHAR NOT NULL, type VARCHAR NOT NULL, amount DOUBLE,
    currency VARCHAR, ratio DOUBLE, price DOUBLE, other_id VARCHAR, input_file VARCHAR, input_row BIGINT, applied BOOLEAN
);
COMMENT ON TABLE index_actions IS 'One corporate action on a security that an index holds, just held or is about to hold.';

CREATE TABLE eligibility (
    index_id VARCHAR, reference_date DATE, security_id VARCHAR, value DOUBLE, category VARCHAR, failed VARCHAR, details JSON
);
CREATE TABLE scores AS FROM eligibility;
CREATE TABLE selection AS FROM eligibility;
CREATE TABLE weights AS FROM eligibility;
CREATE TABLE index_shares AS FROM eligibility;
COMMENT ON TABLE eligibility IS 'One member of the universe at one review, with the value of each screen.';
COMMENT ON TABLE scores IS 'One eligible security at one review, with its score and the parts of it.';
COMMENT ON TABLE selection IS 'One scored security at one review, with its rank against the cut-off.';
COMMENT ON TABLE weights IS 'One selected security at one review, with its weight before and after each cap.';
COMMENT ON TABLE index_shares IS 'One weighted security at one review, with its index shares at the reference close.';
COMMENT ON COLUMN eligibility.value IS 'What the stage hands on: a score, a weight or index shares';
COMMENT ON COLUMN eligibility.failed IS 'The screens that it failed; NULL if it came through';
COMMENT ON COLUMN eligibility.details IS 'Each screen''s value, and the workings';

CREATE TABLE stage_rules (
    index_id VARCHAR NOT NULL, stage VARCHAR NOT NULL, reference_date DATE NOT NULL, announcement_date DATE,
    effective_date DATE, selects BOOLEAN, infeasible VARCHAR, rules JSON
);
COMMENT ON TABLE stage_rules IS 'One stage of one review, with the threshold of each of its screens.';

CREATE TABLE relative_strength (
    index_id VARCHAR NOT NULL, reference_date DATE NOT NULL, security_id VARCHAR NOT NULL, against_id VARCHAR NOT NULL,
    signal VARCHAR, in_column VARCHAR, box_size DOUBLE, tips INTEGER[]
);
COMMENT ON TABLE relative_strength IS 'One fund''s point-and-figure chart against another, at one review.';
COMMENT ON COLUMN relative_strength.tips IS 'The box that the latest columns start from, then the box at which each ends';

CREATE TABLE securities (security_id VARCHAR NOT NULL, name VARCHAR, sector VARCHAR, country VARCHAR, currency VARCHAR);
COMMENT ON TABLE securities IS 'One security, as described in the latest input that had it.';

CREATE TABLE findings (
    severity VARCHAR NOT NULL, kind VARCHAR NOT NULL, security_id VARCHAR, date DATE, message VARCHAR, index_id VARCHAR,
    effect DOUBLE, acknowledged BOOLEAN, size DOUBLE, stage VARCHAR NOT NULL, rank INTEGER
);
COMMENT ON TABLE findings IS 'One thing that an audit or a review had to say. Rank 1 matters most.';
COMMENT ON COLUMN findings.effect IS 'The share of an index''s value that is in doubt: size × the security''s weight';

-- The record, which is only ever added to --------------------------------------------------------------------------

CREATE TABLE restatements (
    index_id VARCHAR NOT NULL, variant VARCHAR NOT NULL, date DATE NOT NULL, old_level DOUBLE, new_level DOUBLE,
    restated_at TIMESTAMP NOT NULL, run_id VARCHAR, source VARCHAR
);
COMMENT ON TABLE restatements IS 'One published level that a later run changed. Times are UTC.';

CREATE TABLE out_of_time_corrections (
    index_id VARCHAR NOT NULL, date DATE NOT NULL, published_points DOUBLE, calculated_points DOUBLE,
    logged_at TIMESTAMP NOT NULL, run_id VARCHAR, source VARCHAR
);
COMMENT ON TABLE out_of_time_corrections IS 'One day whose dividend points now calculate differently, too late to restate.';

CREATE TABLE runs (
    run_id VARCHAR NOT NULL, published_at TIMESTAMP NOT NULL, product_version VARCHAR NOT NULL, source VARCHAR NOT NULL,
    data_to DATE, request JSON, parameters JSON
);
COMMENT ON TABLE runs IS 'One run that published, with what was asked and every index''s parameters. Times are UTC.';

CREATE TABLE run_inputs (run_id VARCHAR NOT NULL, file VARCHAR NOT NULL, sha256 VARCHAR NOT NULL);
COMMENT ON TABLE run_inputs IS 'One input file of one run.';

-- Working tables ---------------------------------------------------------------------------------------------------

CREATE SCHEMA work;
CREATE TABLE work.levels AS FROM levels;
CREATE TABLE work.divisors AS FROM divisors;
CREATE TABLE work.review_weights AS FROM review_weights;
CREATE TABLE work.constituents AS FROM constituents;
CREATE TABLE work.indexes AS FROM indexes;
CREATE TABLE work.review_log AS FROM review_log;
CREATE TABLE work.pro_forma AS FROM pro_forma;
CREATE TABLE work.next_open AS FROM next_open;
CREATE TABLE work.opening_levels AS FROM opening_levels;
CREATE TABLE work.level_moves AS SELECT * EXCLUDE (out_of_time) FROM level_moves;
CREATE TABLE work.index_actions AS FROM index_actions;
CREATE TABLE work.eligibility AS FROM eligibility;
CREATE TABLE work.scores AS FROM scores;
CREATE TABLE work.selection AS FROM selection;
CREATE TABLE work.weights AS FROM weights;
CREATE TABLE work.index_shares AS FROM index_shares;
CREATE TABLE work.stage_rules AS FROM stage_rules;
CREATE TABLE work.relative_strength AS FROM relative_strength;
CREATE TABLE work.findings AS FROM findings;

-- What each part of the working tables was made from. For the stage `input`, index_id is the name of a table.
CREATE TABLE work.fingerprints (
    index_id VARCHAR NOT NULL, stage VARCHAR NOT NULL, year INTEGER NOT NULL, fingerprint VARCHAR NOT NULL, skipped VARCHAR
);

-- The same for the published copies of the tables that are split by year.
CREATE TABLE work.published_years (index_id VARCHAR NOT NULL, stage VARCHAR NOT NULL, year INTEGER NOT NULL, fingerprint VARCHAR);

-- Files owed for a publication. They are listed in its transaction, so a crash cannot lose them.
CREATE TABLE work.files_due (kind VARCHAR NOT NULL, index_id VARCHAR, date DATE, run_id VARCHAR);

CREATE TABLE work.input_prices (date DATE, security_id VARCHAR, close DOUBLE, volume DOUBLE);
CREATE TABLE work.input_securities (
    security_id VARCHAR, issuer_id VARCHAR, name VARCHAR, security_type VARCHAR, country VARCHAR, currency VARCHAR,
    sector VARCHAR, exchange VARCHAR, listed_on DATE
);
CREATE TABLE work.input_corporate_actions (
    security_id VARCHAR, ex_date DATE, type VARCHAR, amount DOUBLE, ratio DOUBLE, price DOUBLE, other_id VARCHAR,
    currency VARCHAR, transferable BOOLEAN, index_id VARCHAR
);
CREATE TABLE work.input_memberships (universe VARCHAR, security_id VARCHAR, start_date DATE, end_date DATE);
CREATE TABLE work.input_exclusions (security_id VARCHAR, start_date DATE, end_date DATE, reason VARCHAR);
CREATE TABLE work.input_fundamentals (
    security_id VARCHAR, period_end DATE, published_on DATE, revenue DOUBLE, net_income DOUBLE, book_equity DOUBLE,
    free_cash_flow DOUBLE, total_debt DOUBLE, total_assets DOUBLE, shares_outstanding DOUBLE
);
CREATE TABLE work.input_funds (
    date DATE, security_id VARCHAR, category VARCHAR, aum DOUBLE, expense_ratio DOUBLE, act_1940 BOOLEAN,
    daily_creations BOOLEAN, levered BOOLEAN
);
CREATE TABLE work.input_vendor_scores (date DATE, security_id VARCHAR, technical_attribute DOUBLE, momentum_score DOUBLE);
CREATE TABLE work.input_fx_rates (date DATE, currency VARCHAR, rate DOUBLE);
CREATE TABLE work.input_withholding_rates (country VARCHAR, rate DOUBLE);
CREATE TABLE work.input_financing_rates (date DATE, rate DOUBLE);
CREATE TABLE work.input_holdings (
    index_id VARCHAR, effective_date DATE, security_id VARCHAR, index_shares DOUBLE, weight DOUBLE, divisor DOUBLE
);

-- Views --------------------------------------------------------------------------------------------------------------

CREATE VIEW start_of_day AS
SELECT index_id, date, security_id, index_shares, opening_price, currency, opening_fx_rate AS fx_rate,
       index_shares * opening_price * opening_fx_rate AS market_value
FROM (FROM constituents UNION ALL BY NAME FROM next_open);
COMMENT ON VIEW start_of_day IS 'One security in one index at one open, after that day''s actions and review.';
