"""Reservation exports. `reading` takes each table of `service.files` one way through these stages:

    columns      table -> the columns of the rows that are wanted
    rows         columns -> a reservation for each good row
    prices       gives them their amounts and commissions
    joining      rows that are nights, payments or copies -> stays
    room_lists   a stay of several room types -> a stay of each
    ids          gives each stay an id; where files overlap, keeps each booking once
    sense        warns of what cannot be true

`importing` then stores the stays as events. `store.identity` says which are the same booking.
"""
