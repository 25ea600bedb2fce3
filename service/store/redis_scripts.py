"""The Lua scripts of the Redis store. Each is atomic, and short enough to hold nobody up."""

from service.store import log
from service.store.formats import READABLE

STEP = 500
"""How many subjects one script reads."""

_PRELUDE = f"""
local FORMAT, CHANGES = 'switchpoint:format', 'switchpoint:changes'
local EVENTS, PRODUCTS = 'switchpoint:events', 'switchpoint:products'
local ROOMS = 'switchpoint:rooms'
local STEP = {STEP}
local format = redis.call('GET', FORMAT) or '1'
if {" and ".join(f"format ~= '{version}'" for version in READABLE)} then
  return redis.error_reply('the key switchpoint:format is not one that this release reads')
end

-- Always a write, so a replica or a full Redis refuses the script here, before any change.
local function stamp(needed)
  if needed > tonumber(format) then
    redis.call('SET', FORMAT, needed)
    format = needed
  else
    redis.call('SET', FORMAT, format, 'NX')
  end
end
local function subject_key(subject) return 'switchpoint:subject:' .. subject end
local function night_key(day, product) return 'switchpoint:night:' .. day .. ':' .. product end
local function texts_of(subjects)
  local texts = {{}}
  for _, subject in ipairs(subjects) do
    for _, id in ipairs(redis.call('SMEMBERS', subject_key(subject))) do
      texts[#texts + 1] = redis.call('HGET', EVENTS, id) or 'missing'
    end
  end
  return #texts > 0 and table.concat(texts, '\\n')
end
"""

# ROOMS has the first and the last date of each product name, and counts the events that it covers.
_WIDEN = """
local function widen(room, first, last)
  local span = redis.call('HMGET', ROOMS, 'first:' .. room, 'last:' .. room)
  if first < (tonumber(span[1]) or math.huge) then
    redis.call('HSET', ROOMS, 'first:' .. room, first)
  end
  if last > (tonumber(span[2]) or 0) then redis.call('HSET', ROOMS, 'last:' .. room, last) end
end
"""

# Readers notice a missing entry by the number of events, so a failure here costs only speed.
_LOG = f"""
local function log(grown, lines)
  for first = 1, math.max(#lines, 1), {log.LINES_AN_ENTRY} do
    local last = math.min(first + {log.LINES_AN_ENTRY - 1}, #lines)
    local text = table.concat(lines, '\\n', first, last)
    redis.pcall(
      'XADD', CHANGES, 'MAXLEN', '~', {log.KEPT_ENTRIES}, '*', 'events', grown, 'subjects', text)
    grown = 0
  end
end
"""

# Redis does not undo a script that fails half way. So the index of nights is written first, where
# an entry too many does no harm, and the rest is taken back after a failure. A repeat is indexed
# again, which mends an event that is stored but in no index.
_APPENDING = """
local subjects, stored, spans = {}, 0, {}

local function append(events, written)
  local seen, new, changed, count, needed = {}, {}, {}, 0, 1
  for i, event in ipairs(events) do
    local id, text = event[1], event[2]
    local known = seen[id] or redis.call('HGET', EVENTS, id)
    if not known then
      seen[id], new[i], needed = text, true, math.max(needed, event[7])
    elseif known ~= text then
      return {'taken', id}
    end
  end
  for i, event in ipairs(events) do
    local _, _, subject, product, first, stop = unpack(event)
    redis.call('SCARD', subject_key(subject))  -- Fails on a key of the wrong type.
    for day = first, stop - 1 do
      if redis.call('SADD', night_key(day, product), subject) == 1 then changed[i] = true end
    end
  end
  if needed > 1 then stamp(needed) end
  for i, event in ipairs(events) do
    local id, text, subject = unpack(event)
    if new[i] then
      redis.call('HSET', EVENTS, id, text)
      written[#written + 1] = event
    end
    if redis.call('SADD', subject_key(subject), id) == 1 or new[i] or changed[i] then
      subjects[#subjects + 1], count = subject, count + 1
    end
  end
  stored = stored + #written
  for _, event in ipairs(written) do
    local room, first, last = event[4], event[5], event[6] - 1
    local span = spans[room] or {first, last}
    if first <= last then spans[room] = {math.min(first, span[1]), math.max(last, span[2])} end
  end
  return {'stored', count}
end

local function append_whole(events)
  local written = {}
  local done, result = pcall(append, events, written)
  if done then return result end
  for _, event in ipairs(written) do
    redis.pcall('SREM', subject_key(event[3]), event[1])
    redis.pcall('HDEL', EVENTS, event[1])
  end
  return {'failed', type(result) == 'table' and result.err or tostring(result)}
end

-- Readers notice by the number of events if the list of rooms fails, and mend it.
local function finish(erased)
  if stored > 0 or erased > 0 then
    pcall(function()
      for room, span in pairs(spans) do widen(room, span[1], span[2]) end
      redis.call('HINCRBY', ROOMS, 'events', stored - erased)
    end)
  end
  if #subjects > 0 then log(stored - erased, subjects) end
end
"""
APPEND = (
    _PRELUDE
    + _WIDEN
    + _LOG
    + _APPENDING
    + """
stamp(1)
local results = {}
for i, events in ipairs(cjson.decode(ARGV[1])) do results[i] = append_whole(events) end
finish(0)
return cjson.encode(results)
"""
)

# A subject that has gained an event since it was read stays in the index, where it does no harm.
_ERASING = """
local function narrow(room)
  local span = redis.call('HMGET', ROOMS, 'first:' .. room, 'last:' .. room)
  local first, last = tonumber(span[1]) or 1, tonumber(span[2]) or 0
  while first <= last and redis.call('EXISTS', night_key(first, room)) == 0 do first = first + 1 end
  while first <= last and redis.call('EXISTS', night_key(last, room)) == 0 do last = last - 1 end
  if first > last then
    redis.call('HDEL', ROOMS, 'first:' .. room, 'last:' .. room)
  else
    redis.call('HSET', ROOMS, 'first:' .. room, first, 'last:' .. room, last)
  end
end

local function erase(events, unindexed)
  local count, rooms = 0, {}
  for id, subject in pairs(events) do
    count = count + redis.call('HDEL', EVENTS, id)
    redis.call('SREM', subject_key(subject), id)
  end
  for _, own in ipairs(unindexed) do
    local subject, left, nights = unpack(own)
    for _, night in ipairs(redis.call('SCARD', subject_key(subject)) == left and nights or {}) do
      redis.call('SREM', night_key(night[2], night[1]), subject)
      rooms[night[1]] = true
    end
  end
  for room in pairs(rooms) do narrow(room) end
  return count
end
"""
# Takes an edit, in which each text is a table, a key and perhaps a value. All that can refuse it is
# checked first. Redis refuses a script for lack of memory only at its first write, so one that
# only takes away is never refused.
WRITE = (
    _PRELUDE
    + _WIDEN
    + _LOG
    + _APPENDING
    + _ERASING
    + """
local edit = cjson.decode(ARGV[1])
for _, own in ipairs(edit.expected) do
  local text = redis.call('HGET', 'switchpoint:' .. own[1], own[2])
  if text ~= (own[3] or false) then return {'overtaken', ''} end
end
for _, event in ipairs(next(edit.erased) and edit.added or {}) do
  local known = not edit.erased[event[1]] and redis.call('HGET', EVENTS, event[1])
  if known and known ~= event[2] then return {'taken', event[1]} end
end
if #edit.added > 0 then stamp(1) end  -- So a full Redis takes no load, whatever it erases.
local erased = erase(edit.erased, edit.unindexed)
local result = append_whole(edit.added)
if result[1] == 'stored' then
  if edit.format > 0 then stamp(edit.format) end
  for _, own in ipairs(edit.texts) do
    redis.call(own[3] and 'HSET' or 'HDEL', 'switchpoint:' .. own[1], unpack(own, 2))
  end
end
for _, line in ipairs(edit.lines) do subjects[#subjects + 1] = line end
finish(erased)
return result
"""
)

# Takes an entry of the log, how many to read from there, whether a replica may answer, and the ids
# of products. Gives those entries, the last one's id, the number of events, and the products.
CHANGES = (
    _PRELUDE
    + _LOG
    + f"local CHARACTERS = {log.CHARACTERS_A_READ}"
    + """
if ARGV[3] == '0' then
  local reply = redis.pcall('HDEL', PRODUCTS, '')  -- No product has this id.
  if type(reply) == 'table' and reply.err:find('READONLY') then return reply end
end

local products = {}
for i = 4, #ARGV do products[i - 3] = redis.call('HGET', PRODUCTS, ARGV[i]) end

local function last_entry() return redis.pcall('XREVRANGE', CHANGES, '+', '-', 'COUNT', 1)[1] end
local total, last = redis.pcall('HLEN', EVENTS), last_entry()
if not last then
  log(0, {})
  last = last_entry()
end
if type(total) ~= 'number' or not last then return cjson.encode({{}, '', 0, products}) end

local entries, from, most, reach = {}, ARGV[1], tonumber(ARGV[2]), 0
while #entries < most and reach < CHARACTERS and from ~= '(' .. last[1] do
  local found = redis.pcall('XRANGE', CHANGES, from, '+', 'COUNT', math.min(most - #entries, 20))
  if not found[1] then break end
  for _, entry in ipairs(found) do
    local lines = #entries > 0 and entry[2][4] or ''
    if reach < CHARACTERS then entries[#entries + 1] = {entry[1], tonumber(entry[2][2]), lines} end
    from, reach = '(' .. entry[1], reach + #lines
  end
end
return cjson.encode({entries, last[1], total, products})
"""
)

# Gives the subjects of as many dates as the script has time for, and the date at which to go on.
_SUBJECTS_OF = """
local read = 0
local function subjects_of(room, day, stop)
  local subjects, seen = {}, {}
  while day < stop and read < 10 * STEP do
    local members = redis.call('SMEMBERS', night_key(day, room))
    for _, subject in ipairs(members) do
      if not seen[subject] then seen[subject], subjects[#subjects + 1] = true, subject end
    end
    day, read = day + 1, read + 1 + #members
  end
  return subjects, day
end
"""
# Gives the texts if this one script can read all of them, and otherwise what `subjects_of` does.
OF_NIGHTS = (
    _PRELUDE
    + _SUBJECTS_OF
    + """
local stop, alone = tonumber(ARGV[3]), ARGV[4] == '1'
local subjects, day = subjects_of(ARGV[1], tonumber(ARGV[2]), stop)
if alone and day >= stop and #subjects <= STEP then return {day, false, texts_of(subjects)} end
return {day, #subjects > 0 and table.concat(subjects, '\\n'), false}
"""
)
# Takes names with their spans of dates. Gives the texts of as many as it can read whole, in order.
OF_ROOMS = (
    _PRELUDE
    + _SUBJECTS_OF
    + """
local found, count = {}, 0
for i, room in ipairs(cjson.decode(ARGV[1])) do
  local subjects, day = subjects_of(unpack(room))
  count = count + #subjects
  if day < room[3] or count > STEP then break end
  found[i] = texts_of(subjects)
end
return found
"""
)
_UNCOVERED = """
local covered = tonumber(redis.pcall('HGET', ROOMS, 'events')) or 0
local uncovered = redis.call('HLEN', EVENTS) - covered
"""
# Gives the fields of a hash whose names, after any word such as "first:", start with the prefix.
_WITH_PREFIX = """
local function with_prefix(hash, prefix, words)
  if prefix == '' then return redis.call('HGETALL', hash) end
  local found = {}
  for _, key in ipairs(redis.call('HKEYS', hash)) do
    local start = words and (key:find(':', 1, true) or 0) + 1 or 1
    if key:sub(start, start + #prefix - 1) == prefix then
      found[#found + 1] = key
      found[#found + 1] = redis.call('HGET', hash, key)
    end
  end
  return found
end
"""
# Gives the number of events that the list of rooms does not cover, and that list for a prefix.
ALL_SPANS = (
    _PRELUDE
    + _UNCOVERED
    + _WITH_PREFIX
    + "return {uncovered, covered > 0 and with_prefix(ROOMS, ARGV[1], true) or {}}"
)
# The same number, and the first and the last date of each name that it is given.
SPANS = (
    _PRELUDE
    + _UNCOVERED
    + """
local spans = {}
for i, room in ipairs(uncovered == 0 and covered > 0 and ARGV or {}) do
  spans[i] = redis.call('HMGET', ROOMS, 'first:' .. room, 'last:' .. room)
end
return {uncovered, spans}
"""
)
# Takes that number, and the rooms of a scan begun since. If the number has changed, another process
# has mended the list, or events that it does not cover were written during the scan.
MEND_SPANS = (
    _PRELUDE
    + _WIDEN
    + _UNCOVERED
    + """
if uncovered ~= tonumber(ARGV[1]) then return end
if covered == 0 then redis.call('DEL', ROOMS) end
for room, span in pairs(cjson.decode(ARGV[2])) do widen(room, span[1], span[2]) end
redis.call('HSET', ROOMS, 'events', covered + uncovered)
"""
)
OF_SUBJECTS = _PRELUDE + "return texts_of(ARGV)"
PAGE = (
    _PRELUDE
    + "return {redis.call('HLEN', EVENTS), redis.call('HSCAN', EVENTS, ARGV[1], 'COUNT', 1000)}"
)
FORMAT = _PRELUDE + "return format"
GET_TEXT = _PRELUDE + "return redis.call('HGET', 'switchpoint:' .. ARGV[1], ARGV[2])"
GET_TEXTS = _PRELUDE + _WITH_PREFIX + "return with_prefix('switchpoint:' .. ARGV[1], ARGV[2])"
