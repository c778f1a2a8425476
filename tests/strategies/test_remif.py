from tests.harness import frames, run, standing

# Three relays that hear each other, the consumer and the producer.
CLUSTER = {"consumer": (0, 0), "a": (200, 0), "b": (200, 20), "c": (200, -20), "producer": (400, 0)}
SLOW = {"strategy.max_wait": 0.09}


def test_a_relay_that_hears_another_stays_silent():
    finished = run(standing(CLUSTER), "remif", SLOW)
    assert finished.metrics["isr"] == 1
    # Two waits end within one frame's airtime of each other about once in a hundred times.
    assert 2 * 50 <= finished.metrics["frames_interest"] <= 2 * 50 + 3
    assert set(frames(finished, "interest")["sender"]) == {"consumer", "a", "b", "c"}


def test_without_suppression_all_but_the_producer_send_and_data_takes_one_path():
    finished = run(standing(CLUSTER), "remif", {**SLOW, "strategy.suppress": False})
    metrics = finished.metrics
    assert [metrics[f"frames_{kind}"] for kind in ("interest", "data", "control")] == [200, 100, 0]
    assert "*" not in set(frames(finished, "data")["receiver"])


def test_overheard_data_silences_a_relay():
    places = {"consumer": (0, 0), "producer": (100, 0), "bystander": (50, 50)}
    sent = frames(run(standing(places), "remif", SLOW), "interest")
    # It waits less than the Data's 1.6 ms about once in fifty times.
    assert (sent["sender"] == "bystander").sum() <= 5


def test_the_askers_own_copy_on_another_radio_does_not_suppress():
    places = {"consumer": (0, 0), "relay": (200, 0), "producer": (400, 0)}
    assert run(standing(places), "remif", {"radio.count": 2}).metrics["isr"] == 1
