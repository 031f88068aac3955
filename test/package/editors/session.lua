-- Edits the files that editors.test.ts has written, as a user of Neovim would, and prints what it saw as JSON.
local PATIENCE = 60000
local seen = { notices = {} }

function vim.notify(text)
  table.insert(seen.notices, text)
end

local function wait_for(what, condition)
  assert(vim.wait(PATIENCE, condition, 20), 'Gave up waiting for ' .. what)
end

local function errors()
  return vim.tbl_map(function(found)
    return { line = found.lnum, column = found.col, message = found.message }
  end, vim.diagnostic.get(0))
end

local function open(file)
  vim.cmd('hide edit ' .. vim.fn.fnameescape(file))
end

local function ask(method, line, column, params)
  local place = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = { line = line, character = column } }
  local _, answer = next(assert(vim.lsp.buf_request_sync(0, method, vim.tbl_extend('error', place, params or {}), PATIENCE)))
  return assert(answer.result, vim.inspect(answer))
end

local function text()
  return table.concat(vim.api.nvim_buf_get_lines(0, 0, -1, true), '\n') .. '\n'
end

local function edit()
  open('bare/lost.scr')

  open('shop/protocols/quote.scr')
  seen.filetype = vim.bo.filetype
  wait_for('an error', function() return #errors() > 0 end)
  seen.errors = errors()
  seen.functions = { vim.bo.omnifunc, vim.bo.tagfunc }
  vim.cmd('%s/Byer/Buyer/')
  wait_for('the error to go', function() return #errors() == 0 end)

  seen.hover = ask('textDocument/hover', 1, 1).contents.value
  seen.definition = ask('textDocument/definition', 2, 29).range.start
  seen.completions = vim.tbl_map(function(item) return item.label end, ask('textDocument/completion', 2, 28))
  vim.lsp.util.apply_workspace_edit(ask('textDocument/rename', 2, 29, { newName = 'Client' }), 'utf-16')
  local edits = ask('textDocument/formatting', 0, 0, { options = { tabSize = 2, insertSpaces = true } })
  vim.lsp.util.apply_text_edits(edits, vim.api.nvim_get_current_buf(), 'utf-16')
  seen.text = text()

  open('shop/protocols/more/other.nuscr')
  wait_for('an error in a second file', function() return #errors() > 0 end)
  seen.servers = #(vim.lsp.get_clients or vim.lsp.get_active_clients)()
end

local ok, failure = pcall(edit)
if ok then io.stdout:write(vim.json.encode(seen)) else io.stderr:write(failure) end
vim.cmd(ok and 'quitall!' or 'cquit')
