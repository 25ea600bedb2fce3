"""The Lua scripts of the Redis store. Each is atomic, and short enough to hold nobody up."""

from service.store.base import MOST_CHANGES
from service.store.formats import READABLE

STEP = 500
"""How many subjects one script reads."""

_PRELUDE = f"""
local FORMAT, CHANGES = 'switchpoint:format', 'switchpoint:changes'
local EVENTS, PRODUCTS = 'switchpoint:events', 'switchpoint:products'
local ROOMS = 'switchpoint:rooms'
local STEP, MOST_CHANGES = {STEP}, {MOST_CHANGES}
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

# Redis does not undo a script that fails half way. So the index of nights is written first, where
# an entry too many does no harm, and the rest is taken back after a failure. A repeat is indexed
# again, which mends an event that is stored but in no index.
APPEND = (
    _PRELUDE
    + _WIDEN
    + """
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

stamp(1)
local results = {}
for i, events in ipairs(cjson.decode(ARGV[1])) do
  local written = {}
  local done, result = pcall(append, events, written)
  if not done then
    for _, event in ipairs(written) do
      redis.pcall('SREM', subject_key(event[3]), event[1])
      redis.pcall('HDEL', EVENTS, event[1])
    end
    result = {'failed', type(result) == 'table' and result.err or tostring(result)}
  end
  results[i] = result
end

-- Readers notice a missing entry by the number of events, so a failure below costs only speed.
if stored > 0 then
  pcall(function()
    for room, span in pairs(spans) do widen(room, span[1], span[2]) end
    redis.call('HINCRBY', ROOMS, 'events', stored)
  end)
end
if #subjects > 0 or redis.pcall('XLEN', CHANGES) == 0 then
  local listed = #subjects <= MOST_CHANGES and table.concat(subjects, '\\n') or '*'
  redis.pcall('XADD', CHANGES, 'MAXLEN', '~', 1000, '*', 'events', stored, 'subjects', listed)
end
return cjson.encode(results)
"""
)

# Takes the last entry of the log that was seen, the number of events then, whether a replica may
# answer, and the ids of products. Gives the same two now, the subjects between, and the products.
CHANGES = (
    _PRELUDE
    + """
local since, counted = ARGV[1], tonumber(ARGV[2])
if ARGV[3] == '0' then
  local reply = redis.pcall('HDEL', PRODUCTS, '')  -- No product has this id.
  if type(reply) == 'table' and reply.err:find('READONLY') then return reply end
end

local products = {}
for i = 4, #ARGV do products[i - 3] = redis.call('HGET', PRODUCTS, ARGV[i]) end

local total = redis.pcall('HLEN', EVENTS)
local head = redis.pcall('XREVRANGE', CHANGES, '+', '-', 'COUNT', 1)[1]
if type(total) ~= 'number' or not head then return cjson.encode({'', 0, '*', products}) end

local listed, known = {}, head[1] == since
if since ~= '' and not known then
  local entries = redis.pcall('XRANGE', CHANGES, since, head[1], 'COUNT', MOST_CHANGES)
  known = entries[1] and entries[1][1] == since and entries[#entries][1] == head[1]
  for i = 2, known and #entries or 0 do
    local fields = entries[i][2]
    counted, listed[i - 1] = counted + fields[2], fields[4]
    if fields[4] == '*' or total - tonumber(ARGV[2]) > MOST_CHANGES then known = false end
  end
end
local subjects = known and counted == total and table.concat(listed, '\\n') or '*'
return cjson.encode({head[1], total, subjects, products})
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
# Gives the number of events that the list of rooms does not cover, and that list.
ALL_SPANS = (
    _PRELUDE + _UNCOVERED + "return {uncovered, covered > 0 and redis.call('HGETALL', ROOMS) or {}}"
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
# Takes a table, the format that its texts need, and keys and texts in turn. Redis refuses a script
# for lack of memory only at its first write, so this one stores all or none.
PUT_TEXTS = (
    _PRELUDE
    + """
stamp(tonumber(ARGV[2]))
for i = 3, #ARGV, 2 do redis.call('HSET', 'switchpoint:' .. ARGV[1], ARGV[i], ARGV[i + 1]) end
"""
)
# Takes a table, a command on its hash, and that command's arguments.
ON_TABLE = _PRELUDE + "return redis.call(ARGV[2], 'switchpoint:' .. ARGV[1], unpack(ARGV, 3))"
