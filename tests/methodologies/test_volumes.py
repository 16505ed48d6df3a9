import pandas as pd
import pytest

from tests.support import calculated, small_market, write_market


@pytest.mark.parametrize("index_id", ["DWAMLV", "NQ7HANDL"])
def test_volumes_that_begin_later_do_not_change_an_earlier_review(tmp_path, index_id):
    tables = small_market()
    given = tables["prices"]
    without = calculated(write_market(tmp_path, **tables | {"prices": given.drop(columns="volume")}), index_id)
    assert "no_volume" in set(without.warnings["kind"])

    on_the_last_day = given.assign(volume=given["volume"].where(given["date"] == given["date"].max()))
    pd.testing.assert_frame_equal(
        calculated(write_market(tmp_path, prices=on_the_last_day), index_id).reviews, without.reviews
    )
