-- Arguments: the method, a file with the body, a file with one token on each line, and
-- optionally a file with text that every reply must contain. Checking replies slows wrk down.

local requests, turn, threads = {}, 0, {}
wrong = 0

local function read(path)
  local file = assert(io.open(path, "rb"))
  local text = file:read("*a")
  file:close()
  return text
end

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  wrk.method = args[1]
  wrk.body = args[1] == "POST" and read(args[2]) or nil
  wrk.headers["Content-Type"] = os.getenv("CONTENT_TYPE")
  for token in io.lines(args[3]) do
    wrk.headers["Authorization"] = "Bearer " .. token
    table.insert(requests, wrk.format())
  end
  expected = args[4] and read(args[4])
end

-- Every so many calls take the next token. The others take the first, which the server knows.
local calls_per_token = tonumber(os.getenv("CALLS_PER_TOKEN"))
if calls_per_token then
  function request()
    turn = turn + 1
    return requests[turn % calls_per_token == 0 and turn / calls_per_token % #requests + 1 or 1]
  end
end

local pause_millis = tonumber(os.getenv("PAUSE_MILLIS"))
if pause_millis then
  function delay()
    return pause_millis
  end
end

if os.getenv("CHECK_REPLIES") then
  function response(status, _, body)
    if status ~= 200 or not body:find(expected, 1, true) then
      wrong = wrong + 1
    end
  end
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  print(string.format('{"calls": %d, "rate": %f, "p99": %f, "failed": %d}', summary.requests,
    summary.requests / summary.duration * 1e6, latency:percentile(99) / 1e3,
    failed + threads[1]:get("wrong")))
end
