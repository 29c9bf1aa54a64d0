"""Options for solves that end at once or, on a large farm, never; and ways to follow them."""

QUICK = {"method": "heuristic", "threads": 1, "search_rounds": 6}
ENDLESS = {"method": "heuristic", "threads": 1, "time_limit_s": 3600}


def first_layout(events):
    return next(event.incumbent for event in events if event.HasField("incumbent"))


def result_of(events):
    *_, last = events
    assert last.HasField("result")
    return last.result
