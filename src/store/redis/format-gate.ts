/** A store takes a newer format only with the first write that needs it, and only if every live process reads it. */
import { BASE_FORMAT } from "../../network/events.js";
import { RAISED } from "./connection.js";

export const GATE_KEYS = ["format", "processes"];

/**
 * Ends the script if the format `needed` is shut, so it must come before the first write. Defines `raiseFormat`.
 * A process that reads more than the base format says so first in its report.
 */
export const GATE = `
local raises = tonumber(needed) > ${BASE_FORMAT} and tonumber(needed) > tonumber(call('GET', format) or 0)
if raises then
  local all = call('HGETALL', processes)
  for i = 1, #all, 2 do
    local reads = tonumber(string.match(all[i + 1], '^%d+ {"format":(%d+)') or ${BASE_FORMAT})
    local isLive = tonumber(string.match(all[i + 1], '^%d+')) >= now()
    if isLive and reads < tonumber(needed) then return redis.error_reply('GATE ' .. all[i]) end
  end
end
local function raiseFormat()
  if not raises then return end
  call('SET', format, needed)
  call('HSET', meta, 'id', storeId .. '${RAISED}')
end`;
