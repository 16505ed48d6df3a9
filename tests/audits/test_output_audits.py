"""Each output invariant, broken in the working tables. The audit must see it and stop the publication."""

import shutil

import duckdb

from indexsmith.audits.output_audits import OUTPUT_AUDITS, output_findings, output_suite
from tests.in_process import SeparateAuditor
from tests.support import BUILT_IN, assert_same_tables, cli, contract_tables, query

REVIEW = "index_id = 'NQFFUSV' AND reference_date = '2022-03-24'"
DAY = "index_id = 'NQFFUSV' AND date = '2022-05-02'"
DAMAGE = [
    ("weights_sum_to_one", f"UPDATE work.review_weights SET weight = weight * 0.999 WHERE {REVIEW}"),
    ("weights_sum_to_one", f"UPDATE store.constituents SET weight = 'NaN' WHERE {DAY}"),
    ("caps_hold", f"UPDATE work.review_weights SET weight = 0.05 WHERE {REVIEW}"),
    (
        "count_is_kept",
        "INSERT INTO work.review_weights SELECT * REPLACE (0 AS weight) FROM work.review_weights "
        f"WHERE {REVIEW} LIMIT 1",
    ),
    ("level_is_continuous", f"UPDATE store.constituents SET opening_price = opening_price * 1.0001 WHERE {DAY}"),
    ("price_level_recomputes", f"UPDATE work.levels SET level = level + 0.0001 WHERE {DAY} AND variant = 'price'"),
    ("price_level_recomputes", f"DELETE FROM store.constituents WHERE {DAY}"),
    ("price_level_recomputes", f"DELETE FROM work.divisors WHERE {DAY}"),
    ("gross_level_recomputes", f"UPDATE store.constituents SET dividend = 0.01 WHERE {DAY}"),
    ("levels_are_possible", f"UPDATE work.levels SET level = NULL WHERE {DAY} AND variant = 'net'"),
]


def test_each_audit_fails_on_its_own_damage(small_home, tmp_path):
    assert {name for name, _ in DAMAGE} == set(OUTPUT_AUDITS)
    with (
        duckdb.connect(shutil.copy(small_home / "warehouse.duckdb", tmp_path)) as db,
        SeparateAuditor(tmp_path / "docs") as auditor,
    ):

        def findings(index_ids=("NQFFUSV",)):
            return output_findings(auditor.validate(output_suite(db, list(index_ids), "user")))

        assert findings(BUILT_IN) == []
        for name, damage in DAMAGE:
            db.begin()
            db.execute(damage)
            failures = {(each.kind, each.index_id) for each in findings()}
            assert (name, "NQFFUSV") in failures, damage
            db.rollback()
        # An overridden review has no limits of its own.
        db.execute(f"UPDATE work.review_log SET max_count = 1, cap = 0.001 WHERE {REVIEW}")
        assert {"caps_hold", "count_is_kept"} == {each.kind for each in findings()}
        db.execute(f"UPDATE work.review_log SET max_count = NULL, cap = NULL, others_cap = NULL WHERE {REVIEW}")
        assert findings() == []
    assert "outputs-user-data" in (tmp_path / "docs" / "index.html").read_text()


def test_a_broken_invariant_blocks_publication_until_a_rebuild(small_home, small_data, tmp_path):
    home = shutil.copytree(small_home, tmp_path / "home")
    with duckdb.connect(home / "warehouse.duckdb") as db:
        db.execute(f"UPDATE store.constituents SET close = close * 2 WHERE {DAY}")
    refusal = cli("run", "--data", small_data, "--home", home, status=1, dagster=True).stderr
    assert "price_level_recomputes: NQFFUSV 2022-05-02" in refusal
    assert len(query(home, "FROM runs")) == 1
    cli("run", "--data", small_data, "--home", home, "--rebuild")
    assert_same_tables(contract_tables(home), contract_tables(small_home))
