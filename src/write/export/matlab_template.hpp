// The MATLAB function. It follows RunningLaw, and generate.cpp explains the marks.
#pragma once

#include <string_view>

namespace bayeslqr {

// Every name in the code, since the function may be given any of them but a keyword.
inline constexpr std::string_view matlab_variables =
    "A B C D K ahead ahead_by_jump at_rest away base by_acceleration by_rate dead_zone derivative dt e "
    "effect "
    "filter_time friction growth integral j kd ki kp last_error last_y least_room moved moving offset path_A "
    "path_B path_C push pushes r r_acceleration r_rate reference rest room s share side speed "
    "speed_by_change speed_by_value start "
    "started starting state steady takeover target tracked transient u u0 u_max u_min values wanted "
    "windup x x0 y";
inline constexpr std::string_view matlab_functions =
    "Inf abs all any double error isempty isfinite isstruct max min nargin nargout numel repmat sign zeros";
inline constexpr std::string_view matlab_keywords =
    "break case catch classdef continue do else elseif end end_try_catch end_unwind_protect endarguments "
    "endclassdef endenumeration endevents endfor endfunction endif endmethods endparfor endproperties "
    "endspmd endswitch endwhile for function global if otherwise parfor persistent return spmd switch try "
    "until unwind_protect unwind_protect_cleanup while";

inline constexpr std::string_view matlab_template =
    R"(?tracks: function [u, state] = @name@(y, state, r, r_rate, r_acceleration)
?!tracks: function [u, state] = @name@(y, state)
@about@
%
% Use:
%   state = [];
%   [u, state] = @name@(y, struct('start', u));  % to take over from the input u without a bump
%   [u, state] = @name@(y, state);  % once a sample
?tracks: %   [u, state] = @name@(y, state, r);  % in its place, with a reference r that may jump
?tracks: %   [u, state] = @name@(y, state, r, r_rate, r_acceleration);  % or along a planned move

?pid:
% The gains, for each loop in turn: u = u0 + kp e + ki (integral of e) + kd (filtered rate of e).
kp = [@kp@]';
ki = [@ki@]';
kd = [@kd@]';
filter_time = [@filter_time@]';
dt = @period@;
?end
?!pid: K = [@K@];
x0 = [@x0@]';
u0 = [@u0@]';
?limits: u_min = [@min@]';
?limits: u_max = [@max@]';
?dead_zone: dead_zone = [@dead_zone@]';
?friction: friction = [@friction@]';
?friction: speed_by_value = [@by_value@];
?friction: speed_by_change = [@by_change@];
?memory:
A = [@A@];
B = [@B@];
?!dynamic: C = [@C@];
?!dynamic: D = [@D@];
?dynamic limits: windup = [@windup@];
start = [@start@];
?integrals limits: effect = [@push@];
?end
?!pid: takeover = [@takeover@];
?tracks:

% The path for a reference. The feedback does not depend on these numbers, which come from a model of the plant.
tracked = [@tracked@];
steady = [@steady@];
by_rate = [@rate@];
by_acceleration = [@acceleration@];
?shapes: path_A = [@path_A@];
?shapes: path_B = [@path_B@];
?shapes: path_C = [@path_C@];
?governs: ahead = [@ahead@];
?governs: ahead_by_jump = [@ahead_by_jump@];
?governs: least_room = [@least_room@]';
?end

if numel(y) ~= @measured@ || ~all(isfinite(y(:)))
  error('@name@:y', 'y must hold @measured@ finite values.');
end
?remembers: if nargin < 2 || nargout < 2
?remembers:   error('@name@:state', 'The controller has memory. Call it as [u, state] = @name@(y, state).');
?remembers: end
?!remembers: if nargin < 2
?!remembers:   state = [];
?!remembers: end
starting = isstruct(state);
if starting && (numel(state.start) ~= @m@ || ~all(isfinite(state.start(:))))
  error('@name@:u', 'u must hold @m@ finite values.');
end
?tracks:
values = [];
if nargin == 3
  values = double(r(:));
elseif nargin == 5
  values = double([r(:); r_rate(:); r_acceleration(:)]);
end
if numel(values) ~= @tracked_count@ * (nargin - 2) || ~all(isfinite(values))
  error('@name@:r', 'Give r, or r with its rate and acceleration. Each must hold @tracked_count@ finite values.');
end
?end
if starting
  u = double(state.start(:));
end

% The state is a column: x, then the rest of the memory.
y = double(y(:));
started = ~starting && ~isempty(state);
if ~started
  state = zeros(@state_size@, 1);
  state(1:@measured@) = y;
?tracks:   state([@at_target@, @at_reference@]) = [x0(tracked); x0(tracked)];
?governs:   state(@at_base@) = u0;
end
?friction: last_y = state(1:@measured@);
?memory: s = state(@at_s@);
?pid: integral = state(@at_integral@);
?pid: derivative = state(@at_derivative@);
?pid: last_error = state(@at_last_error@);
offset = state(@at_offset@);
?tracks: target = state(@at_target@);
?tracks: reference = state(@at_reference@);
?shapes: transient = state(@at_transient@);
?governs: base = state(@at_base@);

moving = zeros(@path_size@, 1);
rest = [x0(1:@measured@); u0];
?tracks:
if starting
  target = y(tracked);
  reference = target;
elseif nargin == 5
  target = values(1:@tracked_count@);
  reference = target;
?shapes:   transient(:) = 0;
  moving = [by_rate, by_acceleration] * values(@tracked_count@ + 1:end);
else
  if ~isempty(values)
    target = values;
  end
  moved = target;
?governs:
  % Pass on as much of the jump as keeps the inputs within their limits at some coming steps.
  pushes = ahead_by_jump * (target - reference);
  side = 2 * (pushes > 0) - 1;
  room = repmat(max([base - u_min, u_max - base], [least_room, least_room]), numel(pushes) / @m@, 1);
  room(side > 0, 1) = room(side > 0, 2);
  room = room(:, 1) - side .* (ahead * transient);
  share = min(max(room, 0) ./ max(abs(pushes), 1e-300) + (room >= abs(pushes)));
  if share < 1
    moved = reference + share * (target - reference);
  end
?end
?shapes:   transient = transient + path_B * (moved - reference);
?shapes:   moving = path_C * transient;
?shapes:   transient = path_A * transient;
  reference = moved;
end
rest = rest + steady * (reference - x0(tracked));
?end
?pid: e = rest(1:@m@) - y(1:@m@) + moving(1:@m@);
?!pid: e = y - rest(1:@measured@) - moving(1:@measured@);
rest = rest(@measured@ + 1:end);
moving = moving(@measured@ + 1:end);
?friction: speed = speed_by_value * y + speed_by_change * (y - last_y);
?friction: at_rest = abs(speed) <= 1;  % friction then opposes the push
x = y;

if starting
  push = u - rest;
?dead_zone:   push = push - min(max(u, -dead_zone), dead_zone);
?friction:   push = push - at_rest .* min(max(push, -friction), friction) - ~at_rest .* friction .* sign(speed);
?pid:   integral = (push - kp .* e) .* (ki ~= 0);
?pid:   offset = (push - kp .* e) .* (ki == 0);
?!pid:   away = takeover * [e; push];
?memory:   s = away(1:@order@);
?!pid:   offset = away(@order@ + 1:end);
?governs:   base = u;
else
?pid:
  derivative = (filter_time .* derivative + started * (e - last_error)) ./ (filter_time + dt);
  push = moving + offset + kp .* e + integral + kd .* derivative;
?end
?memory:
  if ~started
    s = start * e;
  end
?!dynamic:   x = [y; C * s + D * e];
?dynamic:   x = [y; s];
  push = moving + offset - K * [e; x(@measured@ + 1:end) - x0(@measured@ + 1:end)];
?end
?!pid !memory:   push = moving + offset - K * e;
  offset = @fade@ * offset;
  wanted = rest + push;
?friction:   speed(at_rest) = push(at_rest);
?friction:   wanted = wanted + friction .* sign(speed);
?dead_zone:   wanted = wanted + dead_zone .* sign(wanted);
  u = wanted;
?limits:   u = min(max(u, u_min), u_max);
?governs:   base = wanted - moving;
?pid:   growth = ki * dt .* e;
?pid limits:   growth((wanted - u) .* growth > 0) = 0;  % anti-windup
?pid:   integral = integral + growth;
?memory:
  growth = A * s + B * e - s;
?dynamic limits:   growth = growth + windup * (u - wanted);
?integrals limits:
  for j = @first_held@:@order@
    if any((wanted - u) .* effect(:, j) * growth(j) > 0)
      growth(j) = 0;  % anti-windup
    end
  end
?end
  s = s + growth;
?end
end

state(1:numel(x)) = x;
?memory: state(@at_s@) = s;
?pid: state([@at_integral@, @at_derivative@, @at_last_error@]) = [integral; derivative; e];
state(@at_offset@) = offset;
?tracks: state([@at_target@, @at_reference@]) = [target; reference];
?shapes: state(@at_transient@) = transient;
?governs: state(@at_base@) = base;
end
)";

}  // namespace bayeslqr
