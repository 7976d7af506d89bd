function client_checks(url, deadUrl)
% Checks of the Octave client against a running service.
  config = struct('powerBudget', 1, 'noisePower', 2e-16, 'windowSlots', 2, 'policy', 'max-rate');
  radio = slotwise_cell({deadUrl, url}, 'a "b"/é', config);
  [answer, radio] = slotwise_slot(radio, [0, 4e-16, NaN; 4e-16, 0, NaN], 'users', {'x', 'y'});
  assert(answer.owners.', [2, 1, 0]);
  assert([answer.slot, answer.window, answer.slotInWindow], [1, 1, 1]);
  assert(answer.ratesKbps, [200; 200], 1e-9);

  users = struct('id', {'y', 'z'}, 'weight', {[], 2}, 'utility', {struct('type', 'table', 'points', [100, 1; 400, 2]), []});
  [answer, radio] = slotwise_slot(radio, [1e-8 + 1e-8i, 0, 0; 0, 0, 0], 'users', users);
  assert(answer.accumulatedRatesKbps, [200; 0], 1e-9);
  assert(answer.utilities(1), 4 / 3, 1e-9);
  assert(answer.windowComplete);

  answer = slotwise_slot(slotwise_cell(url, 5), [1; 2; 3], 'slot', 11);
  assert([numel(answer.owners), numel(answer.ratesKbps), answer.window], [1, 3, 2]);
  answer = slotwise_slot(slotwise_cell(url, 5), -Inf, 'gainUnit', 'db');
  assert(answer.owners, 0);

  fail('slotwise_slot(radio, [1, 1, -1; 1, 1, 1])', 'gains\[0\]\[2\] is -1.*counts from 0');
  fail('slotwise_slot(radio, 1, "slot", 0)', 'count from 1');
  fail('slotwise_slot(radio, 1, "unit", "db")', 'no option unit');
  fail('slotwise_cell(url, "a", struct(), "apiKey", "wrong")', 'key is wrong');
  fail('slotwise_cell(deadUrl, "a", struct(), "retrySeconds", 0)', 'no answer from Slotwise');
end
