using LabelFs.Control;
using static LabelFs.Cli.Html;

namespace LabelFs.Cli;

/// <summary>The report's two drawings, as inline SVG. Tables beside them hold the same figures.</summary>
internal static class ReportCharts
{
    private const double Width = 920;

    public static Html Refusals(RefusalSummary refusals)
    {
        const double Left = 56, Top = 12, Height = 160, Base = Top + Height, WidestBar = 44;
        const int MostTicks = 6;
        IReadOnlyList<RefusalPeriod> periods = refusals.Periods;
        long most = RoundUp(periods.Max(period => period.Refused + period.WouldRefuse));
        double step = (Width - Left - 24) / periods.Count, bar = Math.Min(step * 0.78, WidestBar);
        int tickEvery = (periods.Count + MostTicks - 1) / MostTicks;
        var length = TimeSpan.FromSeconds(refusals.PeriodSeconds);
        string span = length.Days > 0 ? Printer.Count(length.Days, "day") : length.Hours > 0 ? Printer.Count(length.Hours, "hour") : Printer.Count(length.Minutes, "minute");
        string format = length.TotalDays >= 1 ? "d MMM yyyy" : (length * periods.Count).TotalDays > 1 ? "d MMM HH:mm" : "HH:mm";

        return $"""
            <svg viewBox="0 0 {Width} {Base + 26}" role="img" aria-label="Refusals in each period">
            {Each([0, most / 2, most], Gridline)}{Each(periods.Index(), item => Column(item.Item, item.Index))}
            </svg>
            <p class="quiet">Each column is {span}.{(periods.Any(period => period.WouldRefuse > 0) ? " The pale part passed only because the policy was permissive." : "")}</p>
            """;

        double Y(long count) => Base - (Height * count / most);

        Html Gridline(long count) => $"""<path class="grid" d="M{Left} {Y(count)}H{Width}"/><text x="{Left - 8}" y="{Y(count) + 4}" text-anchor="end">{count}</text>""";

        Html Column(RefusalPeriod period, int at)
        {
            double middle = Left + (step * (at + 0.5)), top = Y(period.Refused + period.WouldRefuse);
            string time = ReportPage.Time(period.Start, format);
            return $"""
                <g><title>{time}: {period.Refused} refused, {period.WouldRefuse} would be</title>
                <rect class="would" x="{middle - (bar / 2)}" y="{top}" width="{bar}" height="{Y(period.Refused) - top}"/>
                <rect class="refused" x="{middle - (bar / 2)}" y="{Y(period.Refused)}" width="{bar}" height="{Base - Y(period.Refused)}"/></g>
                {(at % tickEvery == 0 ? Html.Of($"""<text x="{middle}" y="{Base + 20}" text-anchor="middle">{time}</text>""") : None)}
                """;
        }
    }

    /// <summary>Labels stand on both sides, highest first, so a band that falls is a flow downward.</summary>
    public static Html Flows(IReadOnlyList<LabelFlow> flows)
    {
        const double Side = 250, Row = 46, Top = 30;
        const int MostBands = 14, LongestName = 34;
        var bands = flows.GroupBy(flow => (flow.From, flow.To, flow.IsDownward))
            .Select(alike => alike.First() with { Count = alike.Sum(flow => flow.Count) })
            .OrderBy(flow => !flow.IsDownward).ThenByDescending(flow => flow.Count).Take(MostBands).Reverse().ToList();
        List<(string Name, int Rank)> labels =
        [
            .. bands.SelectMany(flow => new[] { (Name: flow.From, Rank: flow.FromRank), (Name: flow.To, Rank: flow.ToRank) }).Distinct()
                .OrderByDescending(label => label.Rank).ThenByDescending(label => label.Name.Length),
        ];
        long most = bands.Max(flow => flow.Count);

        return $"""
            <svg viewBox="0 0 {Width} {Top + (Row * labels.Count)}" role="img" aria-label="Flows between labels">
            <text x="{Side}" y="14" text-anchor="end">FROM</text><text x="{Width - Side}" y="14">TO</text>
            {Each(bands, Band)}{Each(labels, End)}
            </svg>
            <p class="quiet">Wider bands happened more often. Red ones went down, which takes a privilege.</p>
            """;

        double Y(string label) => Top + (Row * (labels.FindIndex(known => known.Name == label) + 0.5));

        Html Band(LabelFlow flow) => $"""
            <path class="band{(flow.IsDownward ? " down" : "")}" stroke-width="{2 + (24 * Math.Sqrt((double)flow.Count / most))}"
             d="M{Side} {Y(flow.From)}C{Width / 2} {Y(flow.From)} {Width / 2} {Y(flow.To)} {Width - Side} {Y(flow.To)}"><title>{flow.From} to {flow.To}: {flow.Count}</title></path>
            """;

        Html End((string Name, int Rank) label)
        {
            (double y, string shade) = (Y(label.Name), ReportPage.Shade(label.Rank));
            string name = label.Name.Length > LongestName ? label.Name[..(LongestName - 1)] + "…" : label.Name;
            return $"""
                <rect class="end {shade}" x="{Side - 8}" y="{y - 15}" width="8" height="30" rx="2"/><text class="name" x="{Side - 16}" y="{y + 5}" text-anchor="end">{name}</text>
                <rect class="end {shade}" x="{Width - Side}" y="{y - 15}" width="8" height="30" rx="2"/><text class="name" x="{Width - Side + 16}" y="{y + 5}">{name}</text>
                """;
        }
    }

    // To an even number that reads well on an axis.
    private static long RoundUp(long count)
    {
        long unit = (long)Math.Pow(10, Math.Floor(Math.Log10(Math.Max(count, 1))));
        long rounded = (Math.Max(count, 1) + unit - 1) / unit * unit;
        return rounded + (rounded % 2);
    }
}
