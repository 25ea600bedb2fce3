-- For wrk: send the requests of a file in turn. A line is a path, then any JSON body, in which
-- ######## becomes the number of the request.
local requests, sent = {}, 0

function init(arguments)
  for line in io.lines(arguments[1]) do
    local path, body = line:match("^(%S+) ?(.*)$")
    requests[#requests + 1] = body == "" and wrk.format("GET", path)
      or wrk.format("POST", path, {["Content-Type"] = "application/json"}, body)
  end
end

function request()
  sent = sent + 1
  local text = requests[sent % #requests + 1]
  return text:find("#", 1, true) and (text:gsub("########", ("%08d"):format(sent))) or text
end

function done(summary)
  local failed = 0
  for _, count in pairs(summary.errors) do failed = failed + count end
  print(summary.requests * 1e6 / summary.duration, failed)
end
