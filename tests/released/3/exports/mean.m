function [u, state] = mean(y, state, r, r_rate, r_acceleration)
% A feedback controller, exported by bayeslqr 0.1.0.
%
% Control law: u = u0 - K (x - x0). The step applies the minus sign itself.
% Sample time: 0.3 s. The gain holds only at this rate.
% Status of the design: ok
%
% States, in order and in the log's units:
%   x(1)  "temp", measured as y(1)
%   x(2)  "s1", a state of the controller's own
%   x(3)  "s2", a state of the controller's own
%   x(4)  "s3", a state of the controller's own
%   x(5)  "s4", a state of the controller's own
%   x(6)  "temp_integral", the integral of x(1) less its set-point
% References, which start at x0:
%   r(1)  for y(1)
% Inputs:
%   u(1)  "heater", from 20 to 60
%
% Use:
%   state = [];
%   [u, state] = mean(y, struct('start', u));  % to take over from the input u without a bump
%   [u, state] = mean(y, state);  % once a sample
%   [u, state] = mean(y, state, r);  % in its place, with a reference r that may jump
%   [u, state] = mean(y, state, r, r_rate, r_acceleration);  % or along a planned move

K = [3.756666666666667, 0.0, 0.0, 0.0, -1.6666666666666667, 0.3];
x0 = [120.0, 0.0, 0.0, 0.0, 0.0, 0.0]';
u0 = [40.00093038402483]';
u_min = [20.0]';
u_max = [60.0]';
A = [0.0, 0.0, 0.0, 0.0, 0.0
     1.0, 0.0, 0.0, 0.0, 0.0
     0.0, 1.0, 0.0, 0.0, 0.0
     0.0, 0.0, 1.0, 0.0, 0.0
     0.0, 0.0, 0.0, 0.0, 1.0];
B = [1.0
     0.0
     0.0
     0.0
     0.3];
windup = [0.0
     0.0
     0.0
     0.0
     0.0];
start = [1.0
     1.0
     1.0000000000000002
     1.0000000000000002
     0.0];
effect = [0.0, 0.0, 0.0, 1.6666666666666667, -0.3];
takeover = [1.0, 0.0
     1.0, 0.0
     1.0000000000000002, 0.0
     1.0000000000000002, 0.0
     -6.966666666666667, -3.3333333333333335
     0.0, 0.0];

% The path for a reference. The feedback does not depend on these numbers, which come from a model of the plant.
tracked = [1];
steady = [1.0
     0.0];
by_rate = [0.0
     0.0];
by_acceleration = [0.0
     0.0];
path_A = [0.0, 0.0, 0.0, 0.0
     1.0, 0.0, 0.0, 0.0
     0.0, 1.0, 0.0, 0.0
     0.0, 0.0, 1.0, 0.0];
path_B = [1.0
     1.0
     1.0
     1.0];
path_C = [0.0, 0.0, 0.0, 0.0
     0.0, 0.0, 0.0, -1.6666666666666667];

if numel(y) ~= 1 || ~all(isfinite(y(:)))
  error('mean:y', 'y must hold 1 finite values.');
end
if nargin < 2 || nargout < 2
  error('mean:state', 'The controller has memory. Call it as [u, state] = mean(y, state).');
end
starting = isstruct(state);
if starting && (numel(state.start) ~= 1 || ~all(isfinite(state.start(:))))
  error('mean:u', 'u must hold 1 finite values.');
end
values = [];
if nargin == 3
  values = double(r(:));
elseif nargin == 5
  values = double([r(:); r_rate(:); r_acceleration(:)]);
end
if numel(values) ~= 1 * (nargin - 2) || ~all(isfinite(values))
  error('mean:r', 'Give r, or r with its rate and acceleration. Each must hold 1 finite values.');
end
if starting
  u = double(state.start(:));
end

% The state is a column: x, then the rest of the memory.
y = double(y(:));
started = ~starting && ~isempty(state);
if ~started
  state = zeros(18, 1);
  state(1:1) = y;
  state([13:13, 14:14]) = [x0(tracked); x0(tracked)];
end
s = state(7:11);
offset = state(12:12);
target = state(13:13);
reference = state(14:14);
transient = state(15:18);

moving = zeros(2, 1);
rest = [x0(1:1); u0];
if starting
  target = y(tracked);
  reference = target;
elseif nargin == 5
  target = values(1:1);
  reference = target;
  transient(:) = 0;
  moving = [by_rate, by_acceleration] * values(1 + 1:end);
else
  if ~isempty(values)
    target = values;
  end
  moved = target;
  transient = transient + path_B * (moved - reference);
  moving = path_C * transient;
  transient = path_A * transient;
  reference = moved;
end
rest = rest + steady * (reference - x0(tracked));
e = y - rest(1:1) - moving(1:1);
rest = rest(1 + 1:end);
moving = moving(1 + 1:end);
x = y;

if starting
  push = u - rest;
  away = takeover * [e; push];
  s = away(1:5);
  offset = away(5 + 1:end);
else
  if ~started
    s = start * e;
  end
  x = [y; s];
  push = moving + offset - K * [e; x(1 + 1:end) - x0(1 + 1:end)];
  offset = 0.9601934622578455 * offset;
  wanted = rest + push;
  u = wanted;
  u = min(max(u, u_min), u_max);
  growth = A * s + B * e - s;
  growth = growth + windup * (u - wanted);
  for j = 5:5
    if any((wanted - u) .* effect(:, j) * growth(j) > 0)
      growth(j) = 0;  % anti-windup
    end
  end
  s = s + growth;
end

state(1:numel(x)) = x;
state(7:11) = s;
state(12:12) = offset;
state([13:13, 14:14]) = [target; reference];
state(15:18) = transient;
end
