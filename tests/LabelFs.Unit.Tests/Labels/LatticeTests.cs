using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

public class LatticeTests
{
    [Fact]
    public void DominanceIsLevelOrderAndSetInclusion() => ForTriples((a, b, _) =>
        Assert.Equal(a.Level >= b.Level && a.Categories.ToHashSet().IsSupersetOf(b.Categories), a.Dominates(b)));

    [Fact]
    public void DominanceIsAPartialOrderWithBothEnds() => ForTriples((a, b, c) =>
    {
        Assert.Equal(a == b, a.Dominates(b) && b.Dominates(a));
        Assert.True(!(a.Dominates(b) && b.Dominates(c)) || a.Dominates(c));
        Assert.True(Label.Top.Dominates(a) && a.Dominates(Label.Lowest));
    });

    [Fact]
    public void JoinAndMeetAreTheTightestBounds() => ForTriples((a, b, c) =>
    {
        Assert.Equal(c.Dominates(a) && c.Dominates(b), c.Dominates(a.Join(b)));
        Assert.Equal(a.Dominates(c) && b.Dominates(c), a.Meet(b).Dominates(c));
        Assert.True(new LabelRange(a.Meet(b), a.Join(b)).Contains(a));
    });

    [Fact]
    public void JoinAndMeetObeyTheLatticeLaws() => ForTriples((a, b, c) =>
    {
        Assert.Equal(a.Join(b), b.Join(a));
        Assert.Equal(a.Join(b).GetHashCode(), b.Join(a).GetHashCode());
        Assert.Equal(a.Join(b).Join(c), a.Join(b.Join(c)));
        Assert.Equal(a, a.Meet(a.Join(b)));
        Assert.Equal(a.Meet(b.Join(c)), a.Meet(b).Join(a.Meet(c)));
    });

    private static void ForTriples(Action<Label, Label, Label> check)
    {
        var random = new Random(1);
        for (int i = 0; i < 3000; i++)
        {
            check(random.NextLabel(), random.NextLabel(), random.NextLabel());
        }
    }
}
