-- The message is the value's own, if it has `__tostring`.
error(setmetatable({}, { __tostring = function() return "described" end })) -- expect trap: uncaught_error
-- expect error: described
