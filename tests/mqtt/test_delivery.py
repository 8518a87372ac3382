from gmdaq.mqtt.delivery import HOLD_S, LONGEST_WAIT_S, SILENCE_S, STALL_S, WINDOW, Delivery


def connected(sent, stored):
    delivery = Delivery(sent, stored)
    delivery.connected(0)
    return delivery


def test_a_new_connection_starts_from_the_cores_count_or_with_no_core_from_the_brokers():
    assert (connected(9, 4).cursor, connected(9, None).cursor) == (4, 9)


def test_a_core_that_lags_but_advances_is_sent_nothing_twice():
    delivery = connected(0, 0)
    delivery.taken(0, 100, 0)
    for second in range(1, 100):
        delivery.heard(second, second)
        assert delivery.review(second + 0.9) is None
        assert delivery.cursor == 100


def test_a_count_that_stands_still_sends_the_rest_again_though_new_records_keep_going_out():
    delivery = connected(4, 4)
    for seq in range(5, 9):
        delivery.taken(seq - 1, seq, seq / 10)
        delivery.heard(4, seq / 10)
    delivery.review(1 + STALL_S)
    assert delivery.cursor == 4


def test_a_count_that_falls_sends_the_rest_again_at_once_even_in_mid_batch():
    delivery = connected(9, 9)
    delivery.heard(2, 0)
    delivery.taken(9, 12, 0)
    assert (delivery.cursor, delivery.sent) == (2, 12)


def test_a_backlog_keeps_pace_with_a_working_core_and_is_not_held_up_by_a_dead_one():
    delivery = connected(0, None)
    delivery.heard(0, 0)  # retained, perhaps from long ago
    delivery.taken(0, WINDOW + 20, 0)
    assert delivery.may_send(0)
    delivery.heard(10, 1)
    assert (delivery.may_send(1), delivery.may_send(1 + HOLD_S)) == (False, True)
    delivery.heard(30, 2)
    assert delivery.may_send(2)


def test_a_gap_that_cannot_be_filled_is_tried_ever_less_often():
    delivery, resends = connected(9, None), 0
    for second in range(36_000):
        delivery.heard(4, second)
        delivery.review(second)
        if delivery.cursor == 4:
            resends += 1
            delivery.taken(4, 9, second)
    assert 36_000 / LONGEST_WAIT_S - 2 <= resends <= 36_000 / LONGEST_WAIT_S + 10


def test_a_silent_core_is_reminded_with_one_record_and_no_core_is_left_alone():
    silent, alone = connected(4, 4), connected(4, None)
    for delivery in (silent, alone):
        delivery.taken(4, 9, 1000)
    assert [silent.review(1001), silent.review(1000 + SILENCE_S), silent.cursor] == [None, 4, 9]
    assert alone.review(1e6) is None
