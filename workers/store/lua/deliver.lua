-- Callbacks on their way out. A full store lets these through, since each keeps a promise already made.

local RETRIED_SECONDS = 24 * 3600
local RETIRED_SECONDS = 24 * 3600
local MOST_RETIRED = 8

-- The owner's secret, and then the earlier ones that still sign.
function op.secrets(owner, fresh)
  call('HSETNX', key('signing'), owner, fresh)
  call('ZREMRANGEBYSCORE', key('retired', owner), '-inf', after(0))
  return {call('HGET', key('signing'), owner), unpack(call('ZRANGE', key('retired', owner), 0, -1))}
end

-- False if too many still sign: to drop one early could cut off a receiver that holds it.
function op.rotate(owner, fresh)
  local secrets = op.secrets(owner, fresh)
  if secrets[1] == fresh then return true end
  if #secrets > MOST_RETIRED then return false end
  call('ZADD', key('retired', owner), after(RETIRED_SECONDS), secrets[1])
  call('HSET', key('signing'), owner, fresh)
  return true
end

-- Show a delivery's state in its job, unless that has expired.
local function show(id, delivery, state, next_attempt)
  local job = load(id)
  if not job then return end
  job.callback_state, job.callback_attempts, job.callback_error = state, delivery.attempts, delivery.error
  job.callback_due = next_attempt
  save(job)
end

-- A delivery that is taken comes due again after `lease`, so the death of its sender only delays it.
function op.take(places, taken, lease)
  local found, busy = {}, cjson.decode(taken)
  for _, line in ipairs(call('ZRANGE', key('lines'), 0, -1)) do
    local free = places - (busy[line] or 0)
    for _, id in ipairs(call('ZRANGE', key('line', line), '-inf', after(0), 'BYSCORE', 'LIMIT', 0, free)) do
      local delivery = load_delivery(id)
      delivery.attempts = delivery.attempts + 1
      save_delivery(id, delivery, after(lease))
      show(id, delivery, 'pending', after(lease))
      found[#found + 1] = {delivery.job, line, delivery.attempts}
    end
  end
  return found
end

-- A success counts whenever it comes. A failure counts only for the latest try.
function op.settle(id, attempt, verdict, cause, pause)
  local delivery = load_delivery(id)
  if not delivery or (verdict ~= 'delivered' and delivery.attempts ~= tonumber(attempt)) then return false end
  if verdict == 'again' and now >= delivery.since + RETRIED_SECONDS then verdict = 'failed' end
  delivery.error = cause ~= '' and cause or nil
  if verdict == 'again' then
    save_delivery(id, delivery, after(pause))
    show(id, delivery, 'pending', after(pause))
  else
    drop_delivery(id)
    show(id, delivery, verdict)
  end
  count('callbacks:' .. verdict)
  return verdict
end
