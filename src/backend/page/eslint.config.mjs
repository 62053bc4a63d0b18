import js from "@eslint/js";

// TypeScript knows which names a browser has.
export default [js.configs.recommended, { rules: { "no-undef": "off" } }];
