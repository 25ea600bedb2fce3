-- For wrk: send the requests of a file in turn. A line is a path, then any JSON body.
local requests, sent = {}, 0

function init(arguments)
  for line in io.lines(arguments[1]) do
    local path, body = line:match("^(%S+) ?(.*)$")
    requests[#requests + 1] = body == "" and wrk.format("GET", path)
      or wrk.format("POST", path, {}, body)
  end
end

function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end

function done(summary)
  local failed = 0
  for _, count in pairs(summary.errors) do failed = failed + count end
  print(summary.requests * 1e6 / summary.duration, failed)
end
