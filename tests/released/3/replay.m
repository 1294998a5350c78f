function values = replay(law, path, measured, tracked, inputs, states)
% A program written against the third release's exported MATLAB. It must work as it stands: do not adapt it.
% It makes the calls of a table in runs/. Each step gives a row: its inputs, then the first `states` of the state.
values = [];
state = [];
for row = load(path)'
  y = row(1 + (1:measured));
  r = reshape(row(1 + measured + (1:3 * tracked)), tracked, 3);
  switch row(1)
    case 0
      state = [];
    case 1
      [u, state] = law(y, struct('start', row(end - inputs + 1:end)));
    case 2
      [u, state] = law(y, state);
    case 3
      [u, state] = law(y, state, r(:, 1));
    case 4
      [u, state] = law(y, state, r(:, 1), r(:, 2), r(:, 3));
  end
  if row(1) >= 2
    values(end + 1, :) = [u; state(1:states)]';
  end
end
end
